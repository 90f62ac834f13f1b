package cli

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"stagecache/internal/diag"
	"stagecache/internal/load"
)

var findingWriters = map[string]func(io.Writer, load.Result) error{
	"text": writeFindings, "json": writeFindingsJSON, "sarif": writeFindingsSARIF,
}

func newCheckCommand() *cobra.Command {
	var definition load.Options
	var format string
	var strict, asJSON, asSARIF bool
	command := &cobra.Command{
		Use:   "check [FILE...]",
		Short: "Find mistakes in cache settings, offline",
		Long: "Find mistakes in cache settings, offline: keys that mix callers up, settings that do nothing, and\n" +
			"values that AWS rejects. Files are found as for serve. The exit status is 1 if there are errors.\n" +
			"A comment \"# stagecache:ignore ID\" on or above a line silences a warning there.",
		Example: "  stagecache check\n" +
			"  stagecache check serverless.yml --stage prod --strict\n" +
			"  stagecache check template.yaml --sarif > stagecache.sarif",
		RunE: func(command *cobra.Command, files []string) error {
			switch {
			case asJSON:
				format = "json"
			case asSARIF:
				format = "sarif"
			case findingWriters[format] == nil:
				return fmt.Errorf("--format is %q; use text, json or sarif", format)
			}
			definition.Files = files
			checked := load.Check(definition)
			if err := findingWriters[format](command.OutOrStdout(), checked); err != nil {
				return err
			}
			if findings := checked.Diagnostics; findings.HasErrors() || strict && findings.Count(diag.Warning) > 0 {
				return errReported
			}
			return nil
		},
	}
	flags := command.Flags()
	flags.BoolVar(&strict, "strict", false, "fail on warnings too")
	flags.StringSliceVar(&definition.Ignore, "ignore", nil, "silence the warnings with this `ID`; may be repeated")
	flags.StringVar(&format, "format", "text", "the output's `FORMAT`: text, json or sarif")
	flags.BoolVar(&asJSON, "json", false, "short for --format json")
	flags.BoolVar(&asSARIF, "sarif", false, "short for --format sarif")
	allowOnlyOne(command, "format", "json", "sarif")
	addDefinitionFlags(flags, &definition)
	// These change no finding. They are accepted so that serve's arguments can be reused.
	for _, name := range []string{"map-origin", "lambda-endpoint", "dynamodb-endpoint", "jwks-url", "allow-unenforced-auth"} {
		flags.Lookup(name).Hidden = true
	}
	return command
}

func writeFindings(out io.Writer, checked load.Result) error {
	var text strings.Builder
	findings := checked.Diagnostics
	for _, d := range findings.Sorted() {
		text.WriteString(d.WithSource() + "\n\n")
	}
	var counts []string
	for _, severity := range []diag.Severity{diag.Error, diag.Warning} {
		if count := findings.Count(severity); count > 0 {
			counts = append(counts, plural(count, string(severity), string(severity)+"s"))
		}
	}
	text.WriteString(cmp.Or(strings.Join(counts, ", "), "no findings"))
	if silenced := findings.Silenced(); silenced > 0 {
		fmt.Fprintf(&text, " (%d silenced)", silenced)
	}
	_, err := fmt.Fprintln(out, text.String())
	return err
}

func writeFindingsJSON(out io.Writer, checked load.Result) error {
	findings := checked.Diagnostics
	return encodeFindings(out, struct {
		Findings []diag.Diagnostic `json:"findings"`
		Errors   int               `json:"errors"`
		Warnings int               `json:"warnings"`
		Silenced int               `json:"silenced"`
	}{append([]diag.Diagnostic{}, findings.Sorted()...), findings.Count(diag.Error), findings.Count(diag.Warning), findings.Silenced()})
}

func writeFindingsSARIF(out io.Writer, checked load.Result) error {
	dir, err := os.Getwd()
	if err != nil {
		return err
	}
	fallback := "stagecache.yml"
	for fallback = range checked.Files.Documents() {
		break
	}
	return encodeFindings(out, diag.SARIF(checked.Diagnostics.Sorted(), repositoryRoot(dir), fallback))
}

// repositoryRoot is what code scanning takes paths as relative to. Outside a repository it is dir.
func repositoryRoot(dir string) string {
	for root := dir; root != filepath.Dir(root); root = filepath.Dir(root) {
		if _, err := os.Stat(filepath.Join(root, ".git")); err == nil {
			return root
		}
	}
	return dir
}

func encodeFindings(out io.Writer, value any) error {
	encoder := json.NewEncoder(out)
	encoder.SetIndent("", "  ")
	return encoder.Encode(value)
}
