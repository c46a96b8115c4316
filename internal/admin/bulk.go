package admin

import "example.com/idsync/internal/events"

// decideAll returns a result for each request. Only those that would change something go to the
// provisioner, so that work which is refused, or done twice, leaves no personal data on ACTIVITY.
// The preview is of these requests alone, which keeps its memory bounded.
func (c *call) decideAll(requests []events.Event, dryRun bool) ([]Result, error) {
	previewed, err := c.Provisioner.Preview(c.cfg, requests)
	if err != nil {
		return nil, err
	}
	results := make([]Result, len(requests))
	var changes []events.Event
	var places []int
	for i, verdict := range previewed {
		results[i] = resultOf(verdict)
		if verdict.Outcome == events.Created {
			results[i].ID = "" // Nobody has it yet.
		}
		if verdict.Outcome != events.Refused && verdict.Outcome != events.Unchanged {
			changes, places = append(changes, requests[i]), append(places, i)
		}
	}
	if dryRun {
		return results, nil
	}
	verdicts, err := c.Provisioner.AskAll(c.ctx, changes)
	for n, i := range places {
		if results[i].Outcome = Pending; n < len(verdicts) {
			results[i] = resultOf(verdicts[n])
		}
	}
	if err != nil {
		return results, notStored(err)
	}
	return results, nil
}

func resultOf(v events.Verdict) Result {
	return Result{Outcome: v.Outcome, ID: v.Subject, Reason: v.Reason, Detail: v.Detail}
}
