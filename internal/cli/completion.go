package cli

import (
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"stagecache/internal/diag"
)

var definitionExtensions = []string{"yml", "yaml", "json", "template", "ts", "js", "cjs", "mjs"}

var completeDefinitions = cobra.FixedCompletions(definitionExtensions, cobra.ShellCompDirectiveFilterFileExt)

// flagWords has the words that a flag takes, whether or not it takes other values too.
var flagWords = map[string][]string{
	"access-log-format": slices.Sorted(maps.Keys(logFormats)),
	"ignore":            diag.WarningIDs(),
	"audit":             {off},
	"lambda-endpoint":   {"aws"},
	"dynamodb-endpoint": {"aws"},
}

// addVersionAndCompletions comes after the other commands have been added.
func addVersionAndCompletions(root *cobra.Command) {
	addVersion(root)
	// Most values are URLs, names and times, for which a list of files is no help.
	root.CompletionOptions.SetDefaultShellCompDirective(cobra.ShellCompDirectiveNoFileComp)
	addCompletions(root)
	root.InitDefaultCompletionCmd()
	completion, _, _ := root.Find([]string{"completion"})
	// Cobra would print help and succeed, and the shell would run that text.
	completion.Args, completion.RunE = cobra.ArbitraryArgs, func(*cobra.Command, []string) error {
		return errors.New("completion needs one of bash, zsh, fish and powershell")
	}
}

// addCompletions goes by the placeholders in the help, so that a new command or flag needs no entry here.
func addCompletions(command *cobra.Command) {
	// A FILE after a flag's name, as in [-f FILE], is not an argument.
	_, arguments, _ := strings.Cut(command.Use, " ")
	if strings.HasPrefix(strings.TrimPrefix(arguments, "["), "FILE") && command.ValidArgsFunction == nil {
		command.ValidArgsFunction = completeDefinitions
	}
	command.Flags().VisitAll(func(flag *pflag.Flag) {
		if complete := completionOf(flag); complete != nil {
			// This fails only for a flag that has a completion of its own.
			_ = command.RegisterFlagCompletionFunc(flag.Name, complete)
		}
	})
	for _, child := range command.Commands() {
		addCompletions(child)
	}
}

func completionOf(flag *pflag.Flag) cobra.CompletionFunc {
	placeholder, _ := pflag.UnquoteUsage(flag)
	switch {
	case flagWords[flag.Name] != nil:
		return cobra.FixedCompletions(flagWords[flag.Name], cobra.ShellCompDirectiveNoFileComp)
	case flag.Name == "file":
		return completeDefinitions
	case placeholder == "FILE":
		return cobra.FixedCompletions(nil, cobra.ShellCompDirectiveDefault)
	}
	return nil
}
