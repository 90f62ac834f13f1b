package e2e

import (
	"strings"
	"testing"
)

func TestHelpIsOnlyForCommandsThatExist(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t, nil)
	for args, usage := range map[string]string{"help": "stagecache [command]", "help aws flush": "stagecache aws flush [FILE...]"} {
		help := w.succeed(binary, strings.Fields(args)...)
		equal(t, help, strings.Contains(help, usage), true)
	}
	equal(t, "the error", w.fail("help", "bogus"), "stagecache: there is no command \"bogus\"; see stagecache --help\n")
	equal(t, "the error", w.fail("help", "aws", "bogus"), "stagecache: there is no command \"aws bogus\"; see stagecache aws --help\n")
}
