package awsstage

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/aws/smithy-go"
	smithyhttp "github.com/aws/smithy-go/transport/http"
)

// The kinds of failure that callers tell apart.
var (
	// ErrNotFound says that a stack, an API, a stage or a value does not exist.
	ErrNotFound = errors.New("not found")
	// ErrNoAPI says that a service has no REST API, and so nothing to configure.
	ErrNoAPI = errors.New("no REST API")
	// ErrNoCredentials says that there are none to sign with.
	ErrNoCredentials = errors.New("no AWS credentials were found; pass --profile, or set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY")

	errDenied      = errors.New("denied")
	errRefused     = errors.New("refused")
	errInterrupted = errors.New("interrupted")
)

// failure is an error of one of the kinds, in words of its own.
type failure struct {
	kind error
	text string
}

func (f failure) Error() string { return f.text }
func (f failure) Unwrap() error { return f.kind }

func failf(kind error, format string, args ...any) error {
	return failure{kind, fmt.Sprintf(format, args...)}
}

// answer is what AWS said. It is empty if there was no answer.
type answer struct {
	status        int
	header        http.Header
	code, message string
}

func answerOf(err error) answer {
	var a answer
	if response, ok := errors.AsType[*smithyhttp.ResponseError](err); ok && response.Response != nil && response.Response.Response != nil {
		a.status, a.header = response.HTTPStatusCode(), response.Response.Header
	}
	if refusal, ok := errors.AsType[smithy.APIError](err); ok {
		a.code, a.message = refusal.ErrorCode(), refusal.ErrorMessage()
	}
	return a
}

func (a answer) String() string { return strings.TrimSuffix(a.code+": "+a.message, ": ") }

func (a answer) saysMissing() bool {
	return slices.Contains([]string{"NotFoundException", "ParameterNotFound", "ParameterVersionNotFound", "NoSuchKey", "NoSuchBucket"}, a.code) ||
		a.code == "ValidationError" && strings.Contains(a.message, "does not exist")
}

// notTheService is the SDK's code for an answer that is not in its service's form.
const notTheService = "UnknownError"

var badCredentials = []string{
	"ExpiredToken", "ExpiredTokenException", "IncompleteSignatureException", "InvalidAccessKeyId", "InvalidClientTokenId",
	"InvalidSignatureException", "InvalidToken", "SignatureDoesNotMatch", "UnauthorizedException", "UnrecognizedClientException",
}

// explain words a failed call as one line that says what to do.
func (c *Client) explain(a action, err error) error {
	answer := answerOf(err)
	forbidden := answer.status == http.StatusForbidden || answer.status == http.StatusUnauthorized
	unreachable, isUnreachable := errors.AsType[*url.Error](err)
	switch {
	case errors.Is(err, context.Canceled):
		return errInterrupted
	case isUnreachable && c.Options.AccessKey == SelfHosted:
		return fmt.Errorf("cannot reach %s (%w); start the gateway, or check --admin", hostOf(unreachable.URL), unreachable.Err)
	case isUnreachable:
		return fmt.Errorf("cannot reach %s for %s (%w); check the network, the region and the endpoint", hostOf(unreachable.URL), a.name, unreachable.Err)
	case forbidden && c.Options.AccessKey == SelfHosted:
		return fmt.Errorf("%s refused the admin token (%s); check that it is the admin listener, and set STAGECACHE_ADMIN_TOKEN to the gateway's token", hostOf(c.Options.Endpoint), answer.code)
	case slices.Contains(badCredentials, answer.code):
		// The message is left out, as it may quote the session token.
		return fmt.Errorf("the credentials were refused for %s (%s); renew them, check the clock, or pass another --profile", a.name, answer.code)
	case (forbidden && answer.code != notTheService) || strings.HasPrefix(answer.code, "AccessDenied"):
		return failf(errDenied, "AWS denied %s (%s); allow %s", a.name, answer.message, a.permission)
	case answer.saysMissing():
		return failf(ErrNotFound, "%s found nothing (%s); check the names, the region and the account", a.name, answer)
	case isBusy(err):
		return fmt.Errorf("AWS was still busy after %d tries of %s (%s); try again when other changes have ended", maxTries, a.name, answer)
	case answer.code == notTheService:
		return failf(errRefused, "%s failed (status %d); check the endpoint, which does not answer as that service does", a.name, answer.status)
	case answer.code != "":
		return failf(errRefused, "%s failed (%s)", a.name, answer)
	case answer.status == http.StatusNotFound || answer.status == http.StatusNotImplemented:
		// An emulator or a proxy that lacks an operation need not answer in JSON.
		return failf(errRefused, "%s failed (status %d); check the endpoint", a.name, answer.status)
	}
	return fmt.Errorf("%s failed (%w); check the region and the endpoint", a.name, err)
}

func hostOf(address string) string {
	if parsed, err := url.Parse(address); err == nil {
		return parsed.Host
	}
	return "the endpoint"
}

func credentialsError(err error) error {
	// Instance metadata is the end of the chain, so all else had nothing.
	if strings.Contains(err.Error(), "no EC2 IMDS role found") {
		return ErrNoCredentials
	}
	return fmt.Errorf("cannot get AWS credentials (%w); log in again, or pass another --profile", err)
}
