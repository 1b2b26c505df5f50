package deepl

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"unicode/utf8"

	"github.com/galley/galley"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/text/mask"
	"github.com/galley/galley/translate"
)

// DeepL's limits on a request, and ours on the characters of context, which counts towards them.
const (
	maxTexts   = 50
	maxBody    = 128 << 10
	maxContext = 4000
)

var _ translate.Translator = (*Client)(nil)

// translation is a request to /v2/translate.
type translation struct {
	Text               []string  `json:"text"`
	Source             string    `json:"source_lang,omitempty"`
	Target             string    `json:"target_lang"`
	Context            string    `json:"context,omitempty"`
	Formality          Formality `json:"formality,omitempty"`
	Glossary           string    `json:"glossary_id,omitempty"`
	TagHandling        string    `json:"tag_handling"`
	TagHandlingVersion string    `json:"tag_handling_version"`
	NonSplittingTags   []string  `json:"non_splitting_tags"`
	OutlineDetection   bool      `json:"outline_detection"`
	PreserveFormatting bool      `json:"preserve_formatting"`
	ShowBilled         bool      `json:"show_billed_characters"`
}

type translated struct {
	Translations []struct {
		Text   string
		Billed float64 `json:"billed_characters"`
	}
}

// Translate returns a result for each segment, whose Cost is the characters that DeepL billed. An
// empty from lets DeepL detect the language, without a glossary.
//
// A segment whose placeholders or markup do not come back intact has Err, as has one with malformed
// ICU (galley.ErrInvalid) or a paragraph that fits in no request (galley.ErrTooLarge).
//
// With an error, such as [ErrQuota], [ErrKey] or another [Error], the results are those of the
// first segments. If the last of them was paid for only in part, it has that cost and the error.
func (c *Client) Translate(ctx context.Context, from, to string, segments []translate.Segment) ([]translate.Result, error) {
	b, err := c.newBatch(ctx, from, to)
	if err != nil {
		return nil, c.fail(err)
	}
	for i := 0; i < len(segments) && err == nil; i++ {
		err = b.add(ctx, segments[i])
	}
	if err == nil {
		err = b.send(ctx)
	}
	err = c.fail(err)
	var results []translate.Result
	for _, j := range b.jobs {
		if j.Err == nil && len(j.answers) < len(j.text.Runs) {
			if len(j.answers) > 0 {
				j.Err = err
				results = append(results, j.Result)
			}
			break
		}
		if j.Err == nil {
			j.Text, j.Err = j.text.Restore(j.answers)
		}
		j.Err = c.fail(j.Err)
		results = append(results, j.Result)
	}
	return results, err
}

// job is a segment on its way.
type job struct {
	translate.Result
	text    *mask.Text
	answers []string
}

// batch fills one request after another. It keeps the segments' order, so that what has been paid
// for is always the first of them.
type batch struct {
	*Client
	jobs    []*job
	request translation
	owners  []*job // of each text of the request
	size    int    // of its texts
	// same says that DeepL would return each text as it is, and bill it.
	same bool
}

func (c *Client) newBatch(ctx context.Context, from, to string) (*batch, error) {
	target, err := c.target(to)
	if err != nil {
		return nil, err
	}
	b := &batch{Client: c, request: translation{
		Target: target, Formality: c.opts.Formality, PreserveFormatting: true, ShowBilled: true,
		TagHandling: "xml", TagHandlingVersion: "v2", NonSplittingTags: []string{mask.AtomTag, mask.PairTag},
	}}
	if from == "" {
		return b, nil
	}
	source, err := language(from)
	if err != nil {
		return nil, err
	}
	base, _, _ := strings.Cut(strings.ToLower(target), "-")
	b.request.Source, b.same = strings.ToUpper(source), source == base
	if c.opts.Glossary != "" && !b.same {
		g, err := c.findGlossary(ctx)
		if err != nil {
			return nil, err
		}
		if g.has(languages{source, base}) {
			b.request.Glossary = g.ID
		}
	}
	return b, nil
}

var syntaxes = map[translate.Markup]mask.Syntax{
	translate.MarkupNone: mask.Plain, translate.MarkupMarkdown: mask.Markdown, translate.MarkupHTML: mask.HTML,
}

func (b *batch) add(ctx context.Context, seg translate.Segment) error {
	j := &job{Result: translate.Result{Provider: Provider}}
	b.jobs = append(b.jobs, j)
	empty := b.request
	empty.Text, empty.Context = []string{}, fmt.Sprintf("%.*s", maxContext, strings.TrimSpace(seg.Context+"\n"+b.opts.Context))
	room := maxBody - len(encode(empty))
	total := j.prepare(seg, room)
	if total == 0 { // it has no words, or fails alone
		return nil
	}
	if b.same {
		j.answers = j.text.Runs
		return nil
	}
	// A segment that one request can hold goes in one, and is then paid for whole or not at all.
	if empty.Context != b.request.Context || len(b.owners)+len(j.text.Runs) > maxTexts || b.size+total > room {
		if err := b.send(ctx); err != nil {
			return err
		}
	}
	b.request.Context = empty.Context
	for _, run := range j.text.Runs {
		if len(b.owners) == maxTexts || b.size+size(run) > room {
			if err := b.send(ctx); err != nil {
				return err
			}
		}
		b.request.Text, b.owners, b.size = append(b.request.Text, run), append(b.owners, j), b.size+size(run)
	}
	return nil
}

// size is what a text adds to a request, with its comma.
func size(text string) int { return len(encode(text)) + 1 }

// prepare masks a segment and returns the size of its texts, or sets Err.
func (j *job) prepare(seg translate.Segment, room int) (total int) {
	syntax, known := syntaxes[seg.Markup]
	if !known || !utf8.ValidString(seg.Text) {
		j.Err = fault.Errorf(galley.ErrInvalid, "the text has an unknown Markup, or is not valid UTF-8")
		return 0
	}
	var err error
	if j.text, err = mask.New(seg.Text, syntax); err != nil {
		j.Err = fault.Errorf(galley.ErrInvalid, "the source is malformed: %w", err)
		return 0
	}
	for _, run := range j.text.Runs {
		n := size(run)
		if n > room {
			j.Err = fault.Errorf(errors.Join(galley.ErrTooLarge, galley.ErrInvalid), "a paragraph takes %d bytes, and a request has room for %d; break it up", n, room)
			return 0
		}
		total += n
	}
	return total
}

func (b *batch) send(ctx context.Context) error {
	if len(b.owners) == 0 {
		return nil
	}
	answer, err := call[translated](ctx, b.Client, http.MethodPost, "/v2/translate", encode(b.request))
	if err == nil && len(answer.Translations) != len(b.owners) {
		err = fmt.Errorf("the answer has %d translations for %d texts", len(answer.Translations), len(b.owners))
	}
	if err != nil {
		return fmt.Errorf("translate into %s: %w", b.request.Target, err)
	}
	for i, t := range answer.Translations {
		j := b.owners[i]
		j.answers, j.Cost = append(j.answers, t.Text), j.Cost+t.Billed
	}
	b.request.Text, b.owners, b.size = nil, nil, 0
	return nil
}
