package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"stagecache/internal/awsstage"
	"stagecache/internal/awsstage/plan"
	"stagecache/internal/diag"
	"stagecache/internal/load"
	"stagecache/internal/model"
)

const maxServiceBytes = 64 * model.MB

// awsRun is the flags and the state of one command under "aws".
type awsRun struct {
	command    *cobra.Command
	client     awsstage.Client
	definition load.Options

	restAPIID, admin               string
	json, resolved, removing, wait bool
	waitLimit                      time.Duration
}

// newCommand returns a command with the flags that reach AWS.
func (r *awsRun) newCommand(use, short string, run func(context.Context, []string) error) *cobra.Command {
	r.client.Notify = r.notify
	r.command = &cobra.Command{Use: use, Short: short, RunE: func(command *cobra.Command, args []string) error {
		if err := refuseEmptyFlags(command); err != nil {
			return err
		}
		// An interrupted command still says how far it got.
		ctx, stop := signal.NotifyContext(command.Context(), os.Interrupt, syscall.SIGTERM)
		defer stop()
		context.AfterFunc(ctx, stop)
		err := run(ctx, args)
		if err == nil || errors.Is(err, errReported) {
			return err
		}
		return errors.New(harmless(err.Error()))
	}}
	flags := r.command.Flags()
	flags.StringVar(&r.client.Options.Profile, "profile", "", "use the credentials of the AWS profile `NAME`")
	flags.StringVar(&r.client.Options.Endpoint, "endpoint-url", "", "call every AWS service at this `URL` (default: $AWS_ENDPOINT_URL, else AWS)")
	flags.BoolVar(&r.json, "json", false, "print JSON")
	return r.command
}

// refuseEmptyFlags keeps an unset shell variable from aiming a command at the default stage or account.
func refuseEmptyFlags(command *cobra.Command) error {
	for _, name := range []string{"stage", "region", "rest-api-id", "profile", "endpoint-url", "admin"} {
		if flag := command.Flags().Lookup(name); flag != nil && flag.Changed && flag.Value.String() == "" {
			return fmt.Errorf("--%s is empty; give it a value, or leave it out for the default", name)
		}
	}
	return nil
}

// addServiceFlags adds the flags that shape how a service is read.
func (r *awsRun) addServiceFlags() {
	r.definition.LookupEnv = os.LookupEnv
	flags := r.command.Flags()
	flags.StringVar(&r.definition.Stage, "stage", "", "the stage's `NAME` (default: the service's, else dev)")
	flags.StringVar(&r.definition.Region, "region", "", "the AWS `REGION` (default: the service's)")
	flags.Var(pairs{&r.definition.Params}, "param", "set ${param:NAME}; may be repeated")
	flags.Var(pairs{&r.definition.Opts}, "opt", "set ${opt:NAME}; may be repeated")
	flags.BoolVar(&r.resolved, "resolved-service", false, "read the service from standard input, as JSON with its variables resolved")
}

// stageCommand returns a command whose arguments are definitions.
func (r *awsRun) stageCommand(use, short string, run func(context.Context) error) *cobra.Command {
	command := r.newCommand(use, short, func(ctx context.Context, files []string) error {
		r.definition.Files, r.definition.SkipRestAPIID = files, r.restAPIID != ""
		r.client.Options.Region = r.definition.Region
		return run(ctx)
	})
	r.addServiceFlags()
	command.Flags().StringVar(&r.restAPIID, "rest-api-id", "", "the REST API's `ID` (default: the service's, else its stack's)")
	return command
}

func (r *awsRun) notify(line string) {
	fmt.Fprintln(r.command.ErrOrStderr(), "stagecache:", harmless(line))
}

// load reads the services, and prints what there is to say about them.
func (r *awsRun) load(ctx context.Context, offline bool) ([]model.Deployment, error) {
	loaded, err := r.read(ctx, offline)
	if err != nil {
		return nil, err
	}
	return r.report(loaded)
}

func (r *awsRun) read(ctx context.Context, offline bool) (loaded load.DeploymentResult, err error) {
	if r.resolved {
		if r.definition.ResolvedService, err = r.readResolved(); err != nil {
			return loaded, err
		}
	}
	if offline {
		return load.Deployments(r.definition), nil
	}
	return r.client.Deployments(ctx, r.definition)
}

func (r *awsRun) readResolved() ([]byte, error) {
	if len(r.definition.Files) > 0 {
		return nil, errors.New("--resolved-service takes the place of a definition file; give only one of them")
	}
	text, err := io.ReadAll(io.LimitReader(r.command.InOrStdin(), maxServiceBytes+1))
	switch {
	case err != nil:
		return nil, fmt.Errorf("read the service from standard input: %w", err)
	case len(text) == 0 || int64(len(text)) > maxServiceBytes:
		return nil, errors.New("--resolved-service needs the service on standard input, as JSON of at most 64 MB")
	}
	return text, nil
}

func (r *awsRun) report(loaded load.DeploymentResult) ([]model.Deployment, error) {
	for i := range loaded.Deployments {
		for _, warning := range plan.Warnings(&loaded.Deployments[i]) {
			loaded.Diagnostics.Add(warning)
		}
	}
	if d, absent := noService(loaded.Diagnostics); absent && d.ID == idNoDefinition {
		return nil, errors.New("there is no serverless.yml in this directory; name a service's file, or give status, flush and disable --rest-api-id and --stage")
	}
	// Advice on a service that is being removed is of no use.
	if !r.removing || loaded.Diagnostics.HasErrors() {
		fmt.Fprint(r.command.ErrOrStderr(), describe(loaded.Diagnostics))
	}
	if loaded.Diagnostics.HasErrors() {
		return nil, errReported
	}
	return loaded.Deployments, nil
}

const idNoDefinition = "no-definition"

// noService returns the diagnostic that says that there is no service to read.
func noService(diagnostics *diag.List) (diag.Diagnostic, bool) {
	for _, d := range diagnostics.Sorted() {
		if d.ID == idNoDefinition || d.ID == "not-a-service" {
			return d, true
		}
	}
	return diag.Diagnostic{}, false
}
