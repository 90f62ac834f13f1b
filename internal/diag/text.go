package diag

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
)

// String renders the diagnostic for a terminal, without a final newline.
func (d Diagnostic) String() string { return d.heading() + d.advice() }

// WithSource is like String, but also shows the source line if there is one.
func (d Diagnostic) WithSource() string {
	if d.Source == "" {
		return d.String()
	}
	return fmt.Sprintf("%s\n%5d | %s%s", d.heading(), d.At.Line, d.Source, d.advice())
}

func (d Diagnostic) heading() string {
	heading := fmt.Sprintf("%s: %s [%s]", d.Severity, Printable(d.Message), d.ID)
	if d.At.File == "" {
		return heading
	}
	return Printable(d.At.String()) + ": " + heading
}

func (d Diagnostic) advice() string {
	var b strings.Builder
	label := "\n  fix: "
	for line := range strings.Lines(d.Fix) {
		b.WriteString(label + Printable(strings.TrimSuffix(line, "\n")))
		label = "\n       "
	}
	return b.String()
}

// Printable escapes the characters that steer a terminal or cannot be seen on one.
func Printable(text string) string {
	var b strings.Builder
	for _, r := range text {
		if unicode.In(r, unicode.Cc, unicode.Cf, unicode.Zl, unicode.Zp) {
			b.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		} else {
			b.WriteRune(r)
		}
	}
	return b.String()
}

// excerpt returns a line or, if it is long, the part around a column.
func excerpt(line string, column int) string {
	const width = 200
	runes := []rune(strings.TrimRight(line, " \t"))
	start := max(0, min(column-width/4, len(runes)-width))
	end := min(len(runes), start+width)
	text := Printable(strings.ReplaceAll(string(runes[start:end]), "\t", " "))
	if start > 0 {
		text = "..." + text
	}
	if end < len(runes) {
		text += "..."
	}
	return text
}
