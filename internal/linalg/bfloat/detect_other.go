//go:build !amd64 || purego

package bfloat

var accelerated *code
