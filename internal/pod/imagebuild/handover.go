package imagebuild

import (
	"encoding/json"
	"os"

	"helm-sandbox/internal/apis"
)

// This file has what one stage leaves for the next, beside the images.

// start is what "fetch" has found.
type start struct {
	// Keys name the result of each step in the cache.
	Keys []string `json:"keys"`
	// Done is how many steps the fetched image has behind it.
	Done int `json:"done"`
}

// progress is how far "run" has come.
type progress struct {
	// Snapshots are the results of the steps that may be cached.
	Snapshots []snapshot `json:"snapshots"`
	// Settings are the built image's.
	Settings settings `json:"settings"`
	// Result lacks the image, and has an error if a step has failed.
	Result apis.BuildResult `json:"result"`
}

// snapshot is the image after one step: so many of the built image's layers, and the settings then.
type snapshot struct {
	// Step counts from 1.
	Step     int      `json:"step"`
	Layers   int      `json:"layers"`
	Settings settings `json:"settings"`
}

func writeJSON[T any](path string, value T) error {
	data, err := json.Marshal(value)
	if err != nil {
		return err
	}
	// The stages run as different users.
	return os.WriteFile(path, data, 0o644)
}

func readJSON[T any](path string) (value T, err error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return value, err
	}
	err = json.Unmarshal(data, &value)
	return value, err
}
