//go:build !linux

package ulimit

// Run calls main.
func Run(main func() int) (status int, err error) { return main(), nil }
