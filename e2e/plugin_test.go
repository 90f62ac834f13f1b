package e2e

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"stagecache/internal/awsstage/awsfake"
	"stagecache/internal/stageapi"
	"stagecache/internal/testenv"
)

const (
	recordedServices = "../internal/load/serverless/testdata/services"
	harbour          = "testdata/plugin/harbour"
	apiOutput        = "RestApiIdForApigCaching"
)

// frameworkSeats bounds how many frameworks run at once, as each keeps a core busy.
var frameworkSeats = make(chan struct{}, 2)

// A project is a service with the plugin installed, and a fake AWS to deploy it to.
type project struct {
	*workspace
	aws                   *awsfake.Server
	framework, stage, api string
}

func newProject(t *testing.T, framework, source, stage string) *project {
	t.Helper()
	module := testenv.RequireNodeModule(t, framework)
	t.Parallel()
	frameworkSeats <- struct{}{}
	t.Cleanup(func() { <-frameworkSeats })

	aws, modules := awsfake.Start(t), t.TempDir()
	must(t, os.CopyFS(filepath.Join(modules, "serverless-stagecache"), os.DirFS("../plugin")))
	w := newWorkspace(t, nil, "AWS_ENDPOINT_URL="+aws.URL, "STAGECACHE_BINARY="+binary, "NODE_PATH="+modules,
		"SLS_NOTIFICATIONS_MODE=off", "SLS_DISABLE_AUTO_UPDATE=1", "SLS_AWS_MONITORING_FREQUENCY=1", "SLS_AWS_REQUEST_MAX_RETRIES=0",
		// Compiling the framework's schema takes a second, so all runs share the result.
		"SLS_SCHEMA_CACHE_BASE_DIR="+filepath.Dir(binary), "COMPILE_CACHE_FILE="+filepath.Join(filepath.Dir(binary), framework+".cache"))
	must(t, os.CopyFS(w.dir, os.DirFS(source)))
	w.write("artifact.txt", "The framework refuses to package nothing.")
	p := &project{workspace: w, aws: aws, framework: filepath.Join(module, "bin", "serverless.js"), stage: stage, api: "abc123"}
	p.edit("- serverless-api-gateway-caching\n", "- serverless-stagecache\n")
	return p
}

func (p *project) definition() string {
	text, err := os.ReadFile(filepath.Join(p.dir, "serverless.yml"))
	must(p.t, err)
	return string(text)
}

func (p *project) edit(old, replacement string) {
	p.write("serverless.yml", strings.ReplaceAll(p.definition(), old, replacement))
}

func (p *project) fixture(name string) string {
	path, err := filepath.Abs(filepath.Join("testdata", "plugin", name))
	must(p.t, err)
	_, err = os.Stat(path)
	must(p.t, err)
	return path
}

func (p *project) startSLS(args ...string) *process {
	node := []string{"--require", p.fixture("compile-cache.js"), "--require", p.fixture("preload.js"), p.framework}
	return p.start("node", slices.Concat(node, args, []string{"--stage", p.stage})...)
}

// sls runs the framework to its end, which must have the given exit code.
func (p *project) sls(code int, args ...string) *process {
	p.t.Helper()
	run := p.startSLS(args...)
	select { // A cold start on a busy machine can outlast one spell of patience.
	case <-run.exited:
	case <-time.After(2 * patience):
	}
	if got := run.exitCode(); got != code {
		p.t.Fatalf("sls %s: exit code %d, want %d", args, got, code)
	}
	return run
}

// acceptDeploys gives the fake a stack, and the calls by which the framework updates and removes it.
func (p *project) acceptDeploys() {
	stack := regexp.MustCompile(`(?m)^service: (.+)$`).FindStringSubmatch(p.definition())[1] + "-" + p.stage
	p.aws.SetStack(stack, awsfake.Stack{
		Outputs:   map[string]string{apiOutput: p.api},
		Resources: map[string]string{"ServerlessDeploymentBucket": "deployments"},
	})
	p.aws.Deploy(p.api, p.stage)
	var events string
	for i, status := range []string{"UPDATE_COMPLETE", "UPDATE_IN_PROGRESS"} {
		events += fmt.Sprintf("<member><EventId>e%d</EventId><StackName>s</StackName><LogicalResourceId>s</LogicalResourceId>"+
			"<ResourceType>AWS::CloudFormation::Stack</ResourceType><ResourceStatus>%s</ResourceStatus></member>", i, status)
	}
	answer := func(action, result string) { p.aws.Handle(action, func(call *awsfake.Call) { call.XML(result) }) }
	for _, action := range []string{"ValidateTemplate", "DeleteChangeSet", "CreateChangeSet", "ListStackResources", "DescribeStackResources"} {
		answer(action, "")
	}
	answer("DescribeChangeSet", "<Status>CREATE_COMPLETE</Status><StackId>"+stack+"</StackId>")
	answer("DescribeStackEvents", "<StackEvents>"+events+"</StackEvents>")
	for _, action := range []string{"HEAD /deployments", "GET /deployments", "PutObject"} {
		p.aws.Handle(action, func(call *awsfake.Call) { call.Raw(http.StatusOK, "application/xml", "<ListBucketResult/>") })
	}
	p.aws.Handle("ExecuteChangeSet", func(call *awsfake.Call) {
		p.aws.Deploy(p.api, p.stage, p.uploaded().methods()...)
		call.XML("")
	})
	p.aws.Inject(awsfake.Fault{Action: "DescribeRepositories", Error: awsfake.Error{Status: http.StatusBadRequest, Code: "RepositoryNotFoundException"}})
	p.aws.Handle("DeleteStack", func(call *awsfake.Call) {
		answer("DescribeStackEvents", "<StackEvents>"+strings.ReplaceAll(events, "UPDATE", "DELETE")+"</StackEvents>")
		call.XML("")
	})
}

// A compiledTemplate holds what these tests read of one.
type compiledTemplate struct {
	Outputs   map[string]any
	Resources map[string]struct {
		Properties struct {
			PathPart, HTTPMethod string
			ParentID, ResourceID any
			RequestParameters    map[string]any
			Integration          struct {
				RequestParameters  map[string]any
				CacheKeyParameters []string
				CacheNamespace     string
			}
		}
	}
}

// keyedMethod is a method as the recorded services list it.
type keyedMethod struct {
	RequestParameters  map[string]any
	Mappings           map[string]any `json:"Integration.RequestParameters"`
	CacheKeyParameters []string
	CacheNamespace     string
}

// uploaded returns the template that the framework sent to AWS.
func (p *project) uploaded() (template compiledTemplate) {
	for _, call := range p.aws.Calls("PutObject") {
		if strings.HasSuffix(call.Request.URL.Path, "/compiled-cloudformation-template.json") {
			if err := json.Unmarshal(call.Body, &template); err != nil {
				p.t.Error(err)
			}
		}
	}
	return template
}

func (c compiledTemplate) methods() (methods []awsfake.Method) {
	for _, resource := range c.Resources {
		if m := resource.Properties; m.HTTPMethod != "" {
			methods = append(methods, awsfake.Method{Path: cmp.Or(c.pathOf(m.ResourceID), "/"), Verb: m.HTTPMethod, Keys: m.Integration.CacheKeyParameters})
		}
	}
	return methods
}

func (c compiledTemplate) pathOf(resource any) string {
	if resource == "res001" { // The root that the shared-gateway service borrows.
		return "/customs"
	}
	reference, _ := resource.(map[string]any)
	id, found := reference["Ref"].(string)
	if !found {
		return ""
	}
	properties := c.Resources[id].Properties
	return c.pathOf(properties.ParentID) + "/" + properties.PathPart
}

func (c compiledTemplate) keyedMethods() map[string]keyedMethod {
	methods := map[string]keyedMethod{}
	for id, resource := range c.Resources {
		if integration := resource.Properties.Integration; len(integration.CacheKeyParameters) > 0 {
			if integration.RequestParameters == nil {
				integration.RequestParameters = map[string]any{}
			}
			methods[id] = keyedMethod{resource.Properties.RequestParameters, integration.RequestParameters, integration.CacheKeyParameters, integration.CacheNamespace}
		}
	}
	return methods
}

func readJSONFile(t *testing.T, path string, into any) {
	t.Helper()
	text, err := os.ReadFile(path)
	must(t, err)
	must(t, json.Unmarshal(text, into))
}

func alike(t *testing.T, what string, got, want any) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s:\n got %v\nwant %v", what, got, want)
	}
}

func says(t *testing.T, stream *output, want string) {
	t.Helper()
	if !strings.Contains(stream.String(), want) {
		t.Errorf("the output lacks %q", want)
	}
}

func TestPluginDeploysRecordedServices(t *testing.T) {
	inputs, err := filepath.Glob(recordedServices + "/*/input.json")
	must(t, err)
	equal(t, "recorded services were found", len(inputs) > 0, true)
	for _, input := range inputs {
		name := filepath.Base(filepath.Dir(input))
		t.Run("serverless/"+name, func(t *testing.T) { deployRecorded(t, "serverless", name) })
	}
	for _, name := range []string{"keys-lambda-integration", "shared-gateway", "vars-js-file"} {
		t.Run("osls/"+name, func(t *testing.T) { deployRecorded(t, "osls", name) })
	}
}

func deployRecorded(t *testing.T, framework, name string) {
	var input struct {
		Stage                     string
		Options, Params, Env, SSM map[string]string
		CF                        map[string]map[string]string
		StageSettings             map[string]any
	}
	var want struct {
		PatchOperations []stageapi.PatchOperation
		Methods         map[string]keyedMethod
	}
	source := filepath.Join(recordedServices, name)
	readJSONFile(t, filepath.Join(source, "input.json"), &input)
	readJSONFile(t, filepath.Join(source, "expected.json"), &want)

	p := newProject(t, framework, source, input.Stage)
	for stack, outputs := range input.CF {
		p.aws.SetStack(stack, awsfake.Stack{Outputs: outputs})
		p.api = outputs["ApiId"]
	}
	p.acceptDeploys()
	for parameter, value := range input.SSM {
		p.aws.SetParameter(parameter, awsfake.Parameter{Value: value})
	}
	paths := map[string]string{"loggingLevel": "logging/loglevel", "dataTraceEnabled": "logging/dataTrace", "metricsEnabled": "metrics/enabled"}
	for setting, value := range input.StageSettings {
		p.aws.Patch(p.api, p.stage, "/*/*/"+paths[setting], fmt.Sprint(value))
	}
	for variable, value := range input.Env {
		p.env = append(p.env, variable+"="+value)
	}
	args := []string{"deploy"}
	for option, value := range input.Options {
		args = append(args, "--"+option+"="+value)
	}
	for param, value := range input.Params {
		args = append(args, "--param="+param+"="+value)
	}

	run := p.sls(0, args...)
	alike(t, "methods", p.uploaded().keyedMethods(), want.Methods)
	alike(t, "operations", slices.Concat(p.aws.Batches()...), slices.Concat(want.PatchOperations))
	warnings := regexp.MustCompile(`(?m)^serverless\.yml.*: warning: .*$`).FindAllString(run.stderr.String(), -1)
	slices.Sort(warnings)
	equal(t, "warnings, each shown once", len(warnings), len(slices.Compact(warnings)))
	faulted := regexp.MustCompile(`(?m)^  at '.*[cC]ach`).MatchString(run.stderr.String())
	equal(t, "the framework found fault with a caching setting", faulted, name == "ignored-keys")
}

func TestPluginDeploysAPackage(t *testing.T) {
	p := newProject(t, "serverless", harbour, "dev")
	env := p.env
	p.env = append(slices.Clone(env), "AWS_ACCESS_KEY_ID=", "AWS_SECRET_ACCESS_KEY=")
	packaging := p.sls(0, "package", "--package", "built")
	says(t, packaging.stderr, "[body-not-in-key]\n  fix: ")
	equal(t, "calls to AWS while packaging", len(p.aws.Calls()), 0)

	must(t, os.WriteFile(filepath.Join(p.dir, "spy"), []byte("#!/bin/sh\ntee handed.json | \"$REAL\" \"$@\"\n"), 0o700))
	p.env = slices.Concat(env, []string{"TTL=5", "STAGECACHE_BINARY=spy", "REAL=" + binary})
	p.acceptDeploys()
	p.sls(0, "deploy", "--package", "built")
	template := p.uploaded()
	keys := map[string][]string{}
	for id, method := range template.keyedMethods() {
		keys[id] = method.CacheKeyParameters
	}
	alike(t, "keys", keys, map[string][]string{
		"ApiGatewayMethodBerthsIdVarPost": {"method.request.path.id"},
		"ReadTides":                       {"method.request.querystring.day"},
		"ReadWinds":                       {"method.request.querystring.hour"},
	})
	alike(t, "the output", template.Outputs[apiOutput], map[string]any{
		"Description": "REST API ID", "Value": map[string]any{"Ref": "ApiGatewayRestApi"},
		"Export": map[string]any{"Name": "sls-harbour-dev-" + apiOutput},
	})
	applied := map[string]string{}
	for _, operation := range slices.Concat(p.aws.Batches()...) {
		applied[operation.Path] = operation.Value
	}
	equal(t, "the TTL, as it was packaged", applied["/~1/GET/caching/ttlInSeconds"], "75")
	equal(t, "the setting that another plugin wrote", applied["/~1winds/GET/caching/dataEncrypted"], "true")
	equal(t, "the cluster's size", applied["/cacheClusterSize"], "1.6")

	handed, err := os.ReadFile(filepath.Join(p.dir, "handed.json"))
	must(t, err)
	for _, written := range []string{`"path":"/"`, `"cors":true`, `"integration":"lambda"`, `"parameters":{"paths":{"id":true}}`} {
		equal(t, "the binary got "+written+" as it was written", strings.Contains(string(handed), written), true)
	}
	equal(t, "the binary got a function's environment", strings.Contains(string(handed), "ahoy"), false)
}

// newCachingHarbour returns a project whose stage has a cluster.
func newCachingHarbour(t *testing.T, framework string) *project {
	p := newProject(t, framework, harbour, "dev")
	p.acceptDeploys()
	p.aws.Patch(p.api, p.stage, "/cacheClusterEnabled", "true", "/cacheClusterSize", "13.5")
	return p
}

func TestPluginRemoves(t *testing.T) {
	for name, denied := range map[string]bool{"after disabling": false, "though disabling is denied": true} {
		t.Run(name, func(t *testing.T) {
			p := newCachingHarbour(t, "serverless")
			if denied {
				p.aws.Inject(awsfake.Fault{Action: "UpdateStage", Error: awsfake.Denied})
			}
			run := p.sls(0, "remove")
			equal(t, "the cluster is on", p.aws.Stage(p.api, p.stage).CacheClusterEnabled, denied)
			equal(t, "it warned", strings.Contains(run.stderr.String(), "The cache was not turned off, and the removal goes on."), denied)
			equal(t, "it said why", strings.Contains(run.stderr.String(), "apigateway:PATCH"), denied)
			equal(t, "stacks deleted", len(p.aws.Calls("DeleteStack")), 1)
		})
	}
}

func TestPluginFailsADeployWithTheBinarysMessage(t *testing.T) {
	p := newCachingHarbour(t, "serverless")
	p.env = append(p.env, "TTL=9999")
	run := p.sls(1, "deploy")
	says(t, run.stdout, "ttlInSeconds is 9999, but API Gateway allows 0 to 3600")
	equal(t, "there is a stack trace", strings.Contains(run.stdout.String(), "    at "), false)
	equal(t, "uploads", len(p.aws.Calls("PutObject")), 0)
}

func TestPluginCommands(t *testing.T) {
	t.Run("status beside an old plugin", func(t *testing.T) {
		p := newCachingHarbour(t, "serverless")
		p.edit("  - ./neighbour.js\n", "  - serverless-api-gateway-caching\n")
		must(t, os.Mkdir(filepath.Join(p.dir, "node_modules"), 0o700))
		p.write("node_modules/serverless-api-gateway-caching.js", `module.exports = class { constructor({ configSchemaHandler }) {
			configSchemaHandler.defineFunctionEventProperties("aws", "http", { properties: { caching: { type: "object" } } }) } }`)
		run := p.sls(0, "caching", "status")
		says(t, run.stdout, "13.5")
		says(t, run.stderr, "serverless-api-gateway-caching is listed beside serverless-stagecache, so both will change the stage; remove it from plugins")
	})
	t.Run("flush with a profile under osls", func(t *testing.T) {
		p := newCachingHarbour(t, "osls")
		p.write("credentials", "[chosen]\naws_access_key_id=chosen\naws_secret_access_key=x\n[other]\naws_access_key_id=other\naws_secret_access_key=x\n")
		p.env = append(p.env, "AWS_SHARED_CREDENTIALS_FILE="+filepath.Join(p.dir, "credentials"), "AWS_PROFILE=other", "AWS_SESSION_TOKEN=stale")
		p.sls(0, "caching", "flush", "--aws-profile", "chosen", "--region", "ap-south-1")
		alike(t, "signers", p.signers("FlushStageCache"), []string{"chosen ap-south-1"})
	})
	t.Run("disable with the interlace block", func(t *testing.T) {
		p := newCachingHarbour(t, "serverless")
		p.edit("  - ./neighbour.js\n", "")
		p.edit("apiGatewayCaching:\n", "interlaceCaching:\n    sharedApiGateway: 'false'\n")
		p.aws.Deploy("another", p.stage)
		p.aws.Patch("another", p.stage, "/cacheClusterEnabled", "true")
		p.sls(0, "caching", "disable", "--rest-api-id", "another")
		equal(t, "the named API's cluster is on", p.aws.Stage("another", p.stage).CacheClusterEnabled, false)
		equal(t, "the service's cluster is on", p.aws.Stage(p.api, p.stage).CacheClusterEnabled, true)
	})
	t.Run("preview", func(t *testing.T) {
		p := newProject(t, "serverless", harbour, "dev")
		var preview struct{ PatchOperations []stageapi.PatchOperation }
		must(t, json.Unmarshal([]byte(p.sls(0, "caching", "preview", "--offline", "--json").stdout.String()), &preview))
		wanted := stageapi.PatchOperation{Op: stageapi.Replace, Path: "/cacheClusterSize", Value: "1.6"}
		equal(t, "the size is among the operations", slices.Contains(preview.PatchOperations, wanted), true)
		equal(t, "calls to AWS", len(p.aws.Calls()), 0)
	})
	t.Run("serve", func(t *testing.T) {
		p := newProject(t, "serverless", harbour, "dev")
		p.edit("      - method: GET\n        path: /winds\n", "      - method: GET\n        path: /tides\n")
		run := p.startSLS("caching", "serve", "--listen", "127.0.0.1:0", "--admin", "off", "--audit", "1%", "--no-io-uring")
		t.Cleanup(func() { _ = run.cmd.Process.Signal(syscall.SIGTERM); run.exitCode() }) // A kill would orphan the gateway.
		url := run.stderr.await(`listening on (http://127\.0\.0\.1:\d+)`)[1]
		for _, hit := range []bool{false, true} {
			response, err := http.Get(url)
			must(t, err)
			body, err := io.ReadAll(response.Body)
			must(t, cmp.Or(err, response.Body.Close()))
			equal(t, "body", string(body), "ahoy")
			equal(t, "hit", strings.Contains(response.Header.Get("Cache-Status"), "; hit"), hit)
		}
		run.signal(syscall.SIGTERM)
		equal(t, "exit code", run.exitCode(), 0)
	})
}

// signers returns the access key, region and session token of each call of an action.
func (p *project) signers(action string) (signers []string) {
	for _, call := range p.aws.Calls(action) {
		signers = append(signers, strings.TrimSpace(call.AccessKey+" "+call.Region+" "+call.Request.Header.Get("X-Amz-Security-Token")))
	}
	return signers
}

func TestPluginTakesEachShapeOfCredentials(t *testing.T) {
	for _, shape := range []string{"framework4", "osls4", "role"} {
		t.Run(shape, func(t *testing.T) {
			p := newCachingHarbour(t, "serverless")
			p.env = append(p.env, "AWS_PROFILE=absent")
			p.succeed("node", p.fixture("stub.js"), shape, "caching:flush:run")
			alike(t, "signers", p.signers("FlushStageCache"), []string{"stubbed eu-west-2 session"})
		})
	}
}

func TestPluginFindsTheBinary(t *testing.T) {
	p := newProject(t, "serverless", harbour, "dev")
	node := testenv.Require(t, "node")
	platform := strings.TrimSpace(p.succeed(node, "-p", "process.platform + '-' + process.arch"))
	home := filepath.Dir(strings.TrimSpace(p.succeed(node, "-p", "require.resolve('serverless-stagecache')")))
	p.env = append(p.env, "PATH="+filepath.Join(p.dir, "path"), "STAGECACHE_BINARY=")
	expect := func(message string) {
		t.Helper()
		run := p.start(node, p.fixture("stub.js"), "framework4", "after:deploy:deploy")
		equal(t, "exit code", run.exitCode(), 1)
		equal(t, "message", run.stderr.String(), message+"\n")
	}
	expect("serverless-stagecache cannot find the stagecache binary; put it on PATH, or set STAGECACHE_BINARY to its path")
	for _, folder := range []string{filepath.Join(p.dir, "path"), filepath.Join(home, "bin"), filepath.Join(home+"-"+platform, "bin")} {
		must(t, os.MkdirAll(folder, 0o700))
		must(t, os.WriteFile(filepath.Join(folder, "stagecache"), []byte("#!/bin/sh\necho \"$0\" >&2\nexit 1\n"), 0o700))
		expect(filepath.Join(folder, "stagecache"))
	}
	p.env = append(p.env, "STAGECACHE_BINARY=artifact.txt")
	expect("STAGECACHE_BINARY is artifact.txt, which is not an executable file; correct it or unset it")
}

func TestPluginStopsARemovalThatIsInterrupted(t *testing.T) {
	p := newProject(t, "serverless", harbour, "dev")
	must(t, os.WriteFile(filepath.Join(p.dir, "slow"), []byte("#!/bin/sh\necho working >&2\nexec sleep 30\n"), 0o700))
	p.env = append(p.env, "STAGECACHE_BINARY=slow")
	run := p.start("node", p.fixture("stub.js"), "framework4", "before:remove:remove")
	run.stderr.await("^working$")
	run.signal(syscall.SIGTERM)
	run.exitCode()
	equal(t, "the end", run.cmd.ProcessState.String(), "signal: terminated")
}
