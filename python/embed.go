// Package python holds the source of the Python package cbamp. It is a Go package
// only because a program can embed no file from outside its package's folder.
package python

import "embed"

// Files is what package plugins unpacks to run a script, so that a Python plugin
// needs no installation. Its contents may change in any release.
//
//go:embed launch.py cbamp/*.py
var Files embed.FS
