// Package cli is the command line: the commands, their flags and their output.
package cli

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"stagecache/internal/gcpace"
)

const (
	defaultListen = "127.0.0.1:8080"
	defaultAdmin  = "127.0.0.1:8081"
	off           = "off"
)

// errReported ends a command whose errors have already been printed.
var errReported = errors.New("reported")

// Run runs a command line and returns its exit status.
func Run(args []string, stdout, stderr io.Writer) int {
	gcpace.Start()
	root := &cobra.Command{
		Use:           "stagecache",
		Short:         "A caching API gateway that runs from serverless.yml, OpenAPI or stagecache.yml",
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.AddCommand(newDemoCommand(), newServeCommand(), newCheckCommand(), newExplainCommand(), newSchemaCommand(), newPurgeCommand(), newAWSCommand())
	root.SetOut(stdout)
	root.SetErr(stderr)
	addVersionAndCompletions(root)
	refuseUnknownTopics(root)
	root.SetFlagErrorFunc(func(command *cobra.Command, err error) error {
		return fmt.Errorf("%w; see %s --help", err, command.CommandPath())
	})
	root.SetArgs(args)
	err := root.Execute()
	if err == nil {
		return 0
	}
	if !errors.Is(err, errReported) {
		fmt.Fprintln(stderr, "stagecache:", strings.Join(strings.Fields(err.Error()), " "))
	}
	return 1
}

// refuseUnknownTopics makes help fail for a command that does not exist, where cobra would succeed.
func refuseUnknownTopics(root *cobra.Command) {
	root.InitDefaultHelpCmd()
	help, _, _ := root.Find([]string{"help"})
	help.Args = func(_ *cobra.Command, topic []string) error {
		if nearest, rest, _ := root.Find(topic); len(rest) > 0 && nearest.HasSubCommands() {
			return fmt.Errorf("there is no command %q; see %s --help", strings.Join(topic, " "), nearest.CommandPath())
		}
		return nil
	}
}

// allowOnlyOne refuses flags that are given together, in plainer words than cobra's.
func allowOnlyOne(command *cobra.Command, names ...string) {
	earlier := command.PreRunE
	command.PreRunE = func(command *cobra.Command, args []string) error {
		given := slices.DeleteFunc(slices.Clone(names), func(name string) bool { return !command.Flags().Changed(name) })
		if len(given) > 1 {
			return fmt.Errorf("--%s do not go together; give only one", strings.Join(given, " and --"))
		} else if earlier != nil {
			return earlier(command, args)
		}
		return nil
	}
}

// plural returns a count with its noun, such as "1 entry" or "2 entries".
func plural(count int, one, many string) string {
	if count == 1 {
		return "1 " + one
	}
	return fmt.Sprintf("%d %s", count, many)
}
