//go:build !amd64 || purego

package panel

func chooseCode(_ string, width int) code { return code{lanes: 4, width: width} }
