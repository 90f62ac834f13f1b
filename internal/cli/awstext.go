package cli

import (
	"bufio"
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"
	"unicode"

	"stagecache/internal/awsstage"
	"stagecache/internal/awsstage/plan"
	"stagecache/internal/diag"
	"stagecache/internal/model"
	"stagecache/internal/stageapi"
)

// harmless keeps text from AWS on its line, and from steering a terminal.
func harmless(text string) string { return diag.Printable(strings.ReplaceAll(text, "\n", " ")) }

// jsonText also escapes the control characters that JSON allows bare.
func jsonText(value any) string {
	encoded, _ := json.MarshalIndent(value, "", "  ") // The values are plain data.
	var text strings.Builder
	for _, r := range string(encoded) {
		if r > '~' && (unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r)) {
			fmt.Fprintf(&text, `\u%04x`, r)
		} else {
			text.WriteRune(r)
		}
	}
	return text.String()
}

// show prints a result, as JSON or in words.
func (r *awsRun) show(result any, inWords func(*awsText)) error {
	if r.json {
		_, err := fmt.Fprintln(r.command.OutOrStdout(), jsonText(result))
		return err
	}
	buffer := bufio.NewWriter(r.command.OutOrStdout())
	table := tabwriter.NewWriter(buffer, 0, 0, 2, ' ', 0)
	inWords(&awsText{table})
	return cmp.Or(table.Flush(), buffer.Flush())
}

// awsText writes lines, and rows that line up with their neighbours.
type awsText struct {
	to io.Writer
}

func (out *awsText) line(format string, args ...any) { out.row(fmt.Sprintf(format, args...)) }

func (out *awsText) row(cells ...string) {
	for i := range cells {
		cells[i] = harmless(cells[i])
	}
	fmt.Fprintln(out.to, strings.Join(cells, "\t"))
}

func choose(condition bool, yes, no string) string {
	if condition {
		return yes
	}
	return no
}

func dollars(amount float64) string { return fmt.Sprintf("$%.2f", amount) }

func (out *awsText) preview(d *model.Deployment, p *awsstage.Plan, offline bool) {
	if !d.Configured {
		return
	}
	out.line("%s: %s%s", p.Service, p.Target, choose(offline, " (offline: present values are unknown)", ""))
	out.changes(p.Changes, choose(offline, "?", "unset"))
	out.line("apply would send %s in %s%s", plural(len(p.PatchOperations), "operation", "operations"),
		plural(p.Calls, "call", "calls"), choose(p.Flush, ", then flush the cache", ""))
	out.cost(d, p)
	out.leftovers(p.Leftovers)
}

func (out *awsText) applied(d *model.Deployment, p *awsstage.Plan) {
	if !d.Configured {
		return
	}
	out.line("%s: %s", p.Service, p.Target)
	out.changes(p.Changes, "unset")
	out.line("sent %s in %s%s", plural(len(p.PatchOperations), "operation", "operations"),
		plural(p.Calls, "call", "calls"), choose(p.Flush, ", then flushed the cache", ""))
	out.cost(d, p)
	out.leftovers(p.Leftovers)
}

func (out *awsText) changes(changes []plan.Change, unknown string) {
	if len(changes) == 0 {
		out.line("no setting changes")
	}
	for _, change := range changes {
		out.row("  "+cmp.Or(change.Method, "stage"), cmp.Or(change.Setting, "(removed)"), cmp.Or(change.Old, unknown)+" -> "+change.New)
	}
}

func (out *awsText) cost(d *model.Deployment, p *awsstage.Plan) {
	switch {
	case d.Shared && p.MonthlyCost > 0:
		out.line("cluster: shared and left as it is, about %s a month", dollars(p.MonthlyCost))
	case d.Shared:
		out.line("cluster: shared and left as it is; methods are cached only while it is on")
	case d.Enabled:
		out.line("cluster: %s GB, about %s a month", d.ClusterSize, dollars(p.MonthlyCost))
	default:
		out.line("cluster: off, %s a month", dollars(0))
	}
}

func (out *awsText) leftovers(leftovers []plan.Leftover) {
	if len(leftovers) > 0 {
		out.line("settings left by deleted routes:")
	}
	for _, l := range leftovers {
		out.row("  "+l.Verb+" "+l.Path, choose(l.Cached, "caching on", "caching off"),
			choose(l.Ours, "apply --prune removes it", "may be another service's, so --prune keeps it"))
	}
}

func (out *awsText) status(d *model.Deployment, s *awsstage.Status) {
	out.line("%s", s.Target)
	switch c := s.Cluster; {
	case s.RestAPIID == awsstage.SelfHosted:
		out.line("cache: %s", choose(c.Enabled, "on", "off"))
	case c.Enabled:
		out.line("cluster: %s GB, %s, about %s a month", c.Size, c.Status, dollars(c.MonthlyCost))
	default:
		out.line("cluster: off, %s", c.Status)
	}
	out.methods(s.Methods)
	switch {
	case d == nil:
	case !d.Configured && s.Cluster.Enabled:
		out.line("service %s has no cache settings, yet the cluster is on; stagecache aws disable deletes it", s.Service)
	case len(s.Drift) == 0:
		out.line("no drift from service %s", s.Service)
	default:
		out.line("drift from service %s (stage -> file):", s.Service)
		out.changes(s.Drift, "unset")
	}
	for _, m := range s.MissingKeys {
		out.line("%s %s is deployed without the cache keys %s; deploy the service again", m.Verb, m.Path, strings.Join(m.Keys, ", "))
	}
	out.leftovers(s.Leftovers)
}

var unauthorizedOutcomes = map[string]string{
	stageapi.SucceedWithHeader: "authorized, else warn", stageapi.SucceedWithoutHeader: "authorized, else ignore", stageapi.FailWith403: "authorized, else 403",
}

func (out *awsText) methods(methods []awsstage.Method) {
	if len(methods) > 0 {
		out.row("METHOD", "CACHED", "TTL", "ENCRYPTED", "INVALIDATION", "SETTINGS")
	}
	for _, m := range methods {
		s := m.Settings
		strategy := s.UnauthorizedCacheControlHeaderStrategy
		out.row(choose(m.Path == "*", stageapi.AllMethods, m.Verb+" "+m.Path), choose(m.Cached, "yes", "no"),
			fmt.Sprintf("%ds", s.CacheTTLInSeconds), choose(s.CacheDataEncrypted, "yes", "no"),
			choose(s.RequireAuthorizationForCacheControl, cmp.Or(unauthorizedOutcomes[strategy], "authorized"), "anybody"),
			choose(m.Own, "own", "inherited"))
	}
}

func (out *awsText) disabled(done *awsstage.Disabled) {
	switch {
	case done.Shared:
		out.line("turned caching off for %s of %s; its cluster is shared and was left as it is",
			plural(len(done.PatchOperations), "method", "methods"), done.Target)
	case done.Before.Enabled && done.RestAPIID != awsstage.SelfHosted:
		out.line("turned caching off for %s; deleting its %s GB cluster saves about %s a month", done.Target, done.Before.Size, dollars(done.Before.MonthlyCost))
	default:
		out.line("turned caching off for %s", done.Target)
	}
}
