//go:build race

package trial

// memoryOverhead allows for the shadow memory of the race detector.
const memoryOverhead = 8
