//go:build !race

package trial

// memoryOverhead is how many bytes of address space a byte of the heap takes.
const memoryOverhead = 1
