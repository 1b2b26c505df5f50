package diff

import (
	"fmt"
	"html"
	"strings"
)

// HTML renders the changes as a description list, with every path and value escaped.
// It has no styles; give its dd elements "white-space: pre-wrap".
func (d Diff) HTML() string {
	var out strings.Builder
	out.WriteString("<dl class=\"galley-diff\">\n")
	for _, c := range d.Changes {
		fmt.Fprintf(&out, `<dt class="%[1]s">%[1]s <code dir="auto">%s</code>`, html.EscapeString(string(c.Kind)), html.EscapeString(c.Path))
		if c.Kind == Moved {
			fmt.Fprintf(&out, "</dt>\n<dd>from <code dir=\"auto\">%s</code></dd>\n", html.EscapeString(c.From))
			continue
		}
		out.WriteString("</dt>\n<dd dir=\"auto\">")
		runs := c.Words
		if len(runs) == 0 {
			runs = []Run{{Delete, string(c.Before)}, {Insert, string(c.After)}}
		}
		// The direction is the whole text's: dir on each run would isolate it, and
		// reorder the words around it.
		for _, run := range runs {
			switch text := html.EscapeString(run.Text); {
			case text == "":
			case run.Op == Delete:
				fmt.Fprintf(&out, "<del>%s</del>", text)
			case run.Op == Insert:
				fmt.Fprintf(&out, "<ins>%s</ins>", text)
			default:
				out.WriteString(text)
			}
		}
		out.WriteString("</dd>\n")
	}
	out.WriteString("</dl>\n")
	return out.String()
}
