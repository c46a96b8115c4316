package cli

import (
	"errors"
	"io"
	"os"
	"path/filepath"
)

// replaceFile writes a file that only its owner can read. It leaves path as it is until write has
// succeeded and the file is on the disk.
func replaceFile(path string, write func(io.Writer) error) error {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	if there, _ := os.Lstat(path); there != nil && !there.Mode().IsRegular() {
		return errors.New("it is not an ordinary file")
	}
	folder := filepath.Dir(path)
	file, err := os.CreateTemp(folder, "."+filepath.Base(path)+".*.partial")
	if err != nil {
		return errors.Unwrap(err) // The temporary name would only confuse.
	}
	if err = write(file); err == nil {
		err = file.Sync()
	}
	if err = errors.Join(err, file.Close()); err == nil {
		err = os.Rename(file.Name(), path)
	}
	if err != nil {
		return errors.Join(err, os.Remove(file.Name()))
	}
	// This makes the name outlast a power cut, on the systems that let a folder be synced.
	if dir, err := os.Open(folder); err == nil {
		_ = dir.Sync()
		_ = dir.Close()
	}
	return nil
}
