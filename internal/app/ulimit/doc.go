// Package ulimit turns a program's running out of memory under a ulimit into an error.
//
// Large arrays are refused before they are allocated, by package buffer. But the limit
// also counts smaller arrays, threads' stacks and gaps in the heap, and Go cannot recover
// from a failed allocation. So under a limit the program runs in a child process, and the
// parent reads what the child's runtime prints.
package ulimit
