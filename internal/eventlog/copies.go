package eventlog

import (
	"context"

	"github.com/nats-io/nats.go/jetstream"

	"example.com/idsync/internal/events"
)

// Copies says how many replicas a stream should have, and how many of those its leader does not hear from.
type Copies struct{ Wanted, Missing int }

// Copies returns those of the event stream that has lost more, or else of the one that has fewer.
// They are the broker's own figures, where Replicas is only what a new stream would get.
func (l *Log) Copies(ctx context.Context) (worst Copies, err error) {
	for i, stream := range []events.Stream{events.Users, events.Activity} {
		var info *jetstream.StreamInfo
		err := Retry(ctx, func(ctx context.Context) (err error) {
			info, err = l.describe(ctx, stream)
			return err
		})
		if err != nil {
			return Copies{}, err
		}
		if c := copiesOf(info); i == 0 || c.Missing > worst.Missing || c.Missing == worst.Missing && c.Wanted < worst.Wanted {
			worst = c
		}
	}
	return worst, nil
}

// copiesOf counts those that answer, since a node that was removed from the cluster is not listed at all.
func copiesOf(info *jetstream.StreamInfo) Copies {
	answering := 1
	if info.Cluster != nil {
		for _, follower := range info.Cluster.Replicas {
			// Zero means never.
			if !follower.Offline && follower.Active > 0 && follower.Active < followerSilence {
				answering++
			}
		}
	}
	return Copies{Wanted: info.Config.Replicas, Missing: max(0, info.Config.Replicas-answering)}
}
