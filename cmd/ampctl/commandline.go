package main

import (
	"regexp"
	"strings"

	"github.com/spf13/cobra"
)

const lineAnnotation = "command line"

var plainWord = regexp.MustCompile(`^[\w@%+=:,./-]+$`)

// rememberLine keeps the arguments for [commandLine], quoted so that a shell would pass them on as they are.
func rememberLine(root *cobra.Command, args []string) {
	line := root.Name()
	for _, arg := range args {
		if !plainWord.MatchString(arg) {
			arg = "'" + strings.ReplaceAll(arg, "'", `'\''`) + "'"
		}
		line += " " + arg
	}
	root.Annotations = map[string]string{lineAnnotation: line}
}

// commandLine is what a page shows as the command that made it.
func commandLine(cmd *cobra.Command) string { return cmd.Root().Annotations[lineAnnotation] }
