package deepl

import (
	"context"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/galley/galley"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/translate/glossary"
)

const (
	glossariesPath = "/v3/glossaries"
	maxTerm        = 1024
	maxDictionary  = 10_000_000
)

// languages name a dictionary of a glossary.
type languages struct {
	Source string `json:"source_lang"`
	Target string `json:"target_lang"`
}

type dictionary struct {
	languages
	Entries string `json:"entries"`
	Format  string `json:"entries_format"`
}

type newGlossary struct {
	Name         string       `json:"name"`
	Dictionaries []dictionary `json:"dictionaries"`
}

type remoteGlossary struct {
	ID           string `json:"glossary_id"`
	Name         string
	Dictionaries []languages
}

func (g remoteGlossary) has(pair languages) bool {
	return slices.ContainsFunc(g.Dictionaries, func(d languages) bool {
		return strings.EqualFold(d.Source, pair.Source) && strings.EqualFold(d.Target, pair.Target)
	})
}

// PushReport says what [Client.PushGlossary] sent.
type PushReport struct {
	Entries int
	// Skipped holds why DeepL cannot take each of the other entries, by source term.
	Skipped map[string]error
}

// PushGlossary makes the terms of g for one pair of languages all that DeepL has for that pair, in
// the glossary that [Options].Glossary names. It creates that glossary if need be, and leaves its
// other pairs alone. DeepL knows no regions here: pt-BR and pt-PT share their terms.
//
// It returns galley.ErrInvalid without a name or two languages, galley.ErrTooLarge for more than
// 10 MB of terms, or an [Error].
func (c *Client) PushGlossary(ctx context.Context, g glossary.Glossary, from, to string) (PushReport, error) {
	source, err := language(from)
	if err != nil {
		return PushReport{}, c.fail(err)
	}
	target, err := language(to)
	if err != nil {
		return PushReport{}, c.fail(err)
	}
	text, report := entries(g.Pairs(from, to))
	switch {
	case c.opts.Glossary == "":
		err = fault.Errorf(galley.ErrInvalid, "Options.Glossary gives it no name")
	case source == target:
		err = fault.Errorf(galley.ErrInvalid, "to DeepL they are one language")
	case len(text) > maxDictionary:
		err = &galley.LimitError{What: "the list of terms", Limit: maxDictionary, Unit: "bytes"}
	default:
		err = c.replace(ctx, dictionary{languages{source, target}, text, "tsv"})
	}
	if err != nil {
		return PushReport{}, c.fail(fmt.Errorf("push the glossary from %s to %s: %w", from, to, err))
	}
	return report, nil
}

// entries writes the pairs that DeepL can take as TSV.
func entries(pairs []glossary.Pair) (string, PushReport) {
	var lines []string
	skipped, targets := map[string]error{}, map[string]string{}
	for _, p := range pairs {
		source, target := strings.TrimSpace(p.Source), strings.TrimSpace(p.Target)
		switch {
		case termFault(source) != "":
			skipped[p.Source] = fault.Errorf(galley.ErrInvalid, "the term %s", termFault(source))
		case termFault(target) != "":
			skipped[p.Source] = fault.Errorf(galley.ErrInvalid, "its translation %s", termFault(target))
		case targets[source] == "":
			lines, targets[source] = append(lines, source+"\t"+target), target
		case targets[source] != target:
			skipped[p.Source] = fault.Errorf(galley.ErrInvalid, "the term is already translated by %q", targets[source])
		}
	}
	return strings.Join(lines, "\n"), PushReport{len(lines), skipped}
}

func termFault(term string) string {
	switch {
	case strings.TrimSpace(term) == "":
		return "is empty"
	case len(term) > maxTerm:
		return fmt.Sprintf("is longer than %d bytes", maxTerm)
	case !utf8.ValidString(term):
		return "is not valid UTF-8"
	case strings.ContainsFunc(term, func(r rune) bool { return unicode.In(r, unicode.Cc, unicode.Zl, unicode.Zp) }):
		return "has a tab, a line break or a control character"
	}
	return ""
}

func (c *Client) replace(ctx context.Context, d dictionary) error {
	g, err := c.findGlossary(ctx)
	path := glossariesPath + "/" + url.PathEscape(g.ID)
	switch {
	case err != nil, d.Entries == "" && !g.has(d.languages):
	case g.ID == "":
		_, err = call[struct{}](ctx, c, http.MethodPost, glossariesPath, encode(newGlossary{c.opts.Glossary, []dictionary{d}}))
	case d.Entries != "":
		_, err = call[struct{}](ctx, c, http.MethodPut, path+"/dictionaries", encode(d))
	default: // a dictionary cannot be empty
		query := url.Values{"source_lang": {d.Source}, "target_lang": {d.Target}}
		_, err = call[struct{}](ctx, c, http.MethodDelete, path+"/dictionaries?"+query.Encode(), nil)
	}
	return err
}

// findGlossary returns the zero value if there is none. It asks each time, since another process
// may have pushed. Names need not be unique, so all processes settle on the lowest id.
func (c *Client) findGlossary(ctx context.Context) (found remoteGlossary, _ error) {
	list, err := call[struct{ Glossaries []remoteGlossary }](ctx, c, http.MethodGet, glossariesPath, nil)
	if err != nil {
		return found, fmt.Errorf("list the glossaries: %w", err)
	}
	for _, g := range list.Glossaries {
		if g.Name == c.opts.Glossary && (found.ID == "" || g.ID < found.ID) {
			found = g
		}
	}
	return found, nil
}
