package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"stagecache/internal/admin"
	"stagecache/internal/explain"
	"stagecache/internal/gateway"
	"stagecache/internal/load"
	"stagecache/internal/model"
	"stagecache/internal/observe"
	"stagecache/internal/textfile"
)

type explainCommand struct {
	definition load.Options
	admin      string
	asJSON     bool
	requests   [2]explain.Request
}

func newExplainCommand() *cobra.Command {
	var e explainCommand
	command := &cobra.Command{
		Use:   "explain [-f FILE] METHOD URL [-H 'Name: value'] [-d BODY] [METHOD URL ...]",
		Short: "Show what the cache does with a request, or whether two share an entry",
		Long: "Show a request's route, access checks, key and TTL, and how AWS would differ. Given two\n" +
			"requests, also say whether they share an entry. -H and -d belong to the request that they\n" +
			"follow, or to both if they come first. No origin is called.",
		Example: "  stagecache explain GET '/cats/1?furColour=black'\n" +
			"  stagecache explain GET /cats -H 'Accept-Language: de' GET /cats -H 'Accept-Language: fr'\n" +
			"  stagecache explain --admin 127.0.0.1:8081 GET /cats/1",
		RunE: e.run,
	}
	flags := command.Flags()
	flags.SortFlags = false
	flags.StringArrayVarP(&e.definition.Files, "file", "f", nil, "read this definition `FILE`; may be repeated (default: as for serve)")
	flags.VarP(requestFlag{&e.requests, flags, addHeaders}, "header", "H", "a header, as `'Name: value'`, or @FILE with one on each line")
	flags.VarP(requestFlag{&e.requests, flags, setBody}, "data", "d", "the request's `BODY`, or @FILE")
	flags.StringVar(&e.admin, "admin", "", "ask the running gateway at `HOST:PORT`, which also tells whether it has the entry")
	flags.BoolVar(&e.asJSON, "json", false, "print JSON")
	addDefinitionFlags(flags, &e.definition)
	return command
}

func (e *explainCommand) run(command *cobra.Command, args []string) error {
	if len(args) != 2 && len(args) != 4 {
		return errors.New("give a method and a URL, or two of each, as in: stagecache explain GET /cats/1")
	}
	requests := e.requests[:len(args)/2]
	for i := range requests {
		requests[i].Method, requests[i].URL = args[2*i], args[2*i+1]
	}
	ask := e.askDefinition
	if e.admin != "" {
		if name := definitionFlag(command); name != "" {
			return fmt.Errorf("--admin explains the definition that the gateway is serving; leave out --%s", name)
		}
		ask = e.askGateway
	}
	report, err := ask(command.Context(), requests, command.ErrOrStderr())
	if err != nil {
		return err
	}
	text := report.Text()
	if e.asJSON {
		text = jsonText(report)
	}
	_, err = io.WriteString(command.OutOrStdout(), text)
	return err
}

// definitionFlag returns a flag that was given, and would have shaped the definition.
func definitionFlag(command *cobra.Command) (name string) {
	command.Flags().Visit(func(flag *pflag.Flag) {
		// A file is let through, as it is likely to be the one that is being served.
		if !slices.Contains([]string{"admin", "json", "header", "data", "file"}, flag.Name) {
			name = flag.Name
		}
	})
	return name
}

// askGateway goes by the definition that the gateway is serving.
func (e *explainCommand) askGateway(ctx context.Context, requests []explain.Request, _ io.Writer) (explain.Report, error) {
	client, err := admin.NewClient(e.admin)
	if err != nil {
		return explain.Report{}, err
	}
	return client.Explain(ctx, requests)
}

func (e *explainCommand) askDefinition(ctx context.Context, requests []explain.Request, stderr io.Writer) (explain.Report, error) {
	loaded := load.Load(e.definition)
	api := loaded.API
	if api == nil {
		fmt.Fprint(stderr, describe(loaded.Diagnostics))
		return explain.Report{}, errReported
	}
	credentials, err := readCredentials()
	if err != nil {
		return explain.Report{}, err
	}
	api.Cache.Store, api.Audit = "", model.Audit{}
	g, err := gateway.New(api, gateway.Options{Credentials: credentials, Logger: observe.NewLogger(stderr)})
	if err != nil {
		return explain.Report{}, err
	}
	defer g.Close()
	report, err := g.Explain(ctx, requests)
	for i := range report.Requests {
		// This gateway's cache is empty, which says nothing.
		report.Requests[i].Entry = nil
	}
	return report, err
}

// requestFlag changes the request that it follows on the command line.
type requestFlag struct {
	requests *[2]explain.Request
	flags    *pflag.FlagSet
	apply    func(request *explain.Request, value string, fromFile bool) error
}

func (f requestFlag) Set(value string) error {
	path, fromFile := strings.CutPrefix(value, "@")
	if fromFile {
		data, err := readAtMost(path, model.DefaultLimits().BodyBytes)
		if err != nil {
			return err
		}
		value = string(data)
	}
	chosen := f.requests[:]
	if before := f.flags.NArg(); before > 2 {
		chosen = chosen[1:]
	} else if before > 0 {
		chosen = chosen[:1]
	}
	for i := range chosen {
		if err := f.apply(&chosen[i], value, fromFile); err != nil {
			return err
		}
	}
	return nil
}

func (requestFlag) String() string { return "" }
func (requestFlag) Type() string   { return "string" }

func readAtMost(path string, limit int64) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, limit+1))
	if int64(len(data)) > limit {
		return nil, fmt.Errorf("the file is over %d MB", limit/model.MB)
	}
	return data, err
}

func addHeaders(request *explain.Request, value string, fromFile bool) error {
	if !fromFile {
		request.Headers = append(request.Headers, value)
		return nil
	}
	text, err := textfile.Decode([]byte(value))
	for line := range strings.Lines(text) {
		if line = strings.TrimSpace(line); line != "" {
			request.Headers = append(request.Headers, line)
		}
	}
	return err
}

func setBody(request *explain.Request, value string, _ bool) error {
	request.Body = value
	return nil
}
