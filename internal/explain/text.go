package explain

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"stagecache/internal/diag"
	"stagecache/internal/model"
)

// Outline is an explanation as lines under titles, safe to print.
type Outline struct {
	Heading  string    `json:"heading"`
	Sections []Section `json:"sections"`
}

// Section is a part of an Outline.
type Section struct {
	Title string   `json:"title"`
	Lines []string `json:"lines"`
	// IsCode means that the lines are terms with their values.
	IsCode bool `json:"isCode,omitempty"`
}

// Outlines returns one outline for each request.
func (r *Report) Outlines() []Outline {
	outlines := make([]Outline, len(r.Requests))
	for i := range r.Requests {
		e := &r.Requests[i]
		outlines[i] = Outline{Heading: diag.Printable(e.Method + " " + e.URL), Sections: e.sections()}
		for _, section := range outlines[i].Sections {
			for j, line := range section.Lines {
				section.Lines[j] = diag.Printable(line)
			}
		}
	}
	return outlines
}

// Text returns the report for a terminal.
func (r *Report) Text() string {
	var blocks []string
	for _, outline := range r.Outlines() {
		lines := []string{outline.Heading}
		for _, section := range outline.Sections {
			lines = append(lines, fmt.Sprintf("  %-10s %s", section.Title, strings.Join(section.Lines, "\n"+strings.Repeat(" ", 13))))
		}
		blocks = append(blocks, strings.Join(lines, "\n")+"\n")
	}
	if r.Comparison != nil {
		blocks = append(blocks, diag.Printable(strings.Join(r.Comparison.Summary, " "))+"\n")
	}
	return strings.Join(blocks, "\n")
}

func (e *Explanation) sections() []Section {
	if e.Route == nil {
		return []Section{prose("Route", "none", e.Stopped.text())}
	}
	sections := []Section{prose("Route", e.Route.Name+where(e.Route.At)), prose("Backend", e.Route.Backend), prose("Access", e.accessLines()...)}
	if !e.Cached {
		return append(sections, prose("Cache", "not used: "+e.NotCached))
	}
	onAWS := prose("On AWS", e.AWS...)
	if len(e.AWS) == 0 {
		onAWS = prose("On AWS", "the same")
	}
	sections = append(sections, partSection("Key", e.Key, "nothing but the route"), partSection("Not keyed", e.Unkeyed, "nothing that is forwarded"),
		prose("TTL", e.Lifetime.Text+where(e.Lifetime.At)), onAWS)
	if e.Entry != nil {
		sections = append(sections, prose("Entry", e.Entry.text()))
	}
	return sections
}

func prose(title string, lines ...string) Section {
	return Section{Title: title, Lines: slices.Clone(lines)}
}

func (e *Explanation) accessLines() []string {
	switch lines := slices.Clip(e.Checks); {
	case e.Stopped != nil:
		return append(lines, e.Stopped.text())
	case len(lines) > 0:
		return append(lines, "this request is let in")
	}
	return []string{"open to anybody"}
}

func (s *Stop) text() string {
	return fmt.Sprintf("this request is answered %d before the cache: %s", s.Status, s.Message)
}

func (e *Entry) text() string {
	switch e.State {
	case "absent":
		return "absent"
	case "other-variant":
		return "absent, though there are entries for other values of the headers in Vary"
	}
	text := fmt.Sprintf("%s, status %d, age %s, ttl %s", e.State, e.Status,
		span(time.Duration(e.AgeSeconds)*time.Second), span(time.Duration(e.TTLSeconds)*time.Second))
	if len(e.Vary) > 0 {
		text += "; varies by " + strings.Join(e.Vary, ", ")
	}
	if len(e.Tags) > 0 {
		text += "; tags " + strings.Join(e.Tags, ", ")
	}
	return text
}

func partSection(title string, parts []Part, ifNone string) Section {
	if len(parts) == 0 {
		return prose(title, ifNone)
	}
	width := 0
	for _, part := range parts {
		width = max(width, len(part.Term))
	}
	lines := make([]string, len(parts))
	for i, part := range parts {
		if lines[i] = fmt.Sprintf("%-*s  %s", width, part.Term, part.valueText()); part.Implied {
			lines[i] += "  (added by default)"
		}
	}
	return Section{Title: title, Lines: lines, IsCode: true}
}

func (p *Part) valueText() string {
	switch {
	case p.Unknown:
		return "as the authorizer says"
	case len(p.Values) == 0:
		return "absent"
	}
	quoted := make([]string, len(p.Values))
	for i, value := range p.Values {
		quoted[i] = strconv.Quote(value)
	}
	return strings.Join(quoted, ", ")
}

func where(at model.Position) string {
	if at.File == "" {
		return ""
	}
	return "  (" + at.String() + ")"
}
