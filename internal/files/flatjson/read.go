package flatjson

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/galley/galley/internal/files/textfile"
)

// Read reads a file. Nested keys are joined with dots, list items are keyed by
// index, and null is an empty text.
//
// The file is ARB if a top-level key that starts with @ holds an object, or if it
// has "@@locale" and no "_meta" object. Then such keys are not entries:
// "@@locale" gives Meta["target_lang"], and a description gives Context.
//
// A fault in the content is an *Error. A limit gives ErrTooLarge.
func Read(in io.Reader) (*File, error) {
	limited := &io.LimitedReader{R: in, N: maxBytes + 1}
	data, err := io.ReadAll(textfile.NewReader(limited))
	if err != nil {
		return nil, err
	}
	if limited.N == 0 {
		return nil, fmt.Errorf("%w: the limit is 100 MB", ErrTooLarge)
	}
	r := reader{data: data, line: 1, lines: map[string]int{}, contexts: map[string]string{}}
	if !utf8.Valid(data) {
		return nil, &Error{r.lineAt(firstInvalid(data)), textfile.ErrEncoding}
	}
	// Duplicates are found among the joined keys, where both lines are known.
	r.decoder = jsontext.NewDecoder(bytes.NewBuffer(data), jsontext.AllowDuplicateNames(true))
	if err := r.document(); err != nil {
		return nil, err
	}
	r.applyARB()
	return &r.file, nil
}

func firstInvalid(data []byte) int {
	at := 0
	for {
		r, size := utf8.DecodeRune(data[at:])
		if r == utf8.RuneError && size <= 1 {
			return at
		}
		at += size
	}
}

type reader struct {
	data          []byte
	decoder       *jsontext.Decoder
	counted, line int // line is that of the byte at counted

	file     File
	path     []byte         // the key being read
	keyBytes int            // of all joined keys
	lines    map[string]int // of each key so far
	contexts map[string]string

	hasMeta, hasAttributes bool
}

// lineAt counts on from the last call, so that a whole file takes linear time.
func (r *reader) lineAt(offset int) int {
	if offset = min(offset, len(r.data)); offset > r.counted {
		r.line += bytes.Count(r.data[r.counted:offset], []byte("\n"))
		r.counted = offset
	}
	return r.line
}

// here is the line of the last token.
func (r *reader) here() int { return r.lineAt(int(r.decoder.InputOffset())) }

func (r *reader) fail(format string, args ...any) error {
	return &Error{r.here(), fmt.Errorf(format, args...)}
}

// next reads a token, which lasts until the following one is read.
func (r *reader) next() (jsontext.Token, error) {
	token, err := r.decoder.ReadToken()
	var syntax *jsontext.SyntacticError
	switch {
	case errors.Is(err, io.EOF):
		return token, r.fail("the file is empty")
	case errors.Is(err, io.ErrUnexpectedEOF):
		return token, &Error{r.lineAt(len(r.data)), errors.New("the file ends before its JSON is complete")}
	case errors.As(err, &syntax):
		at, cause := min(int(syntax.ByteOffset), len(r.data)), syntax.Err
		if bytes.HasPrefix(r.data[at:], []byte(",")) {
			cause = errors.New("a comma is out of place")
		}
		return token, &Error{r.lineAt(at), fmt.Errorf("this is not valid JSON: %w", cause)}
	case err == nil && r.decoder.StackDepth() > maxDepth:
		return token, r.fail("%w: it is nested more than %d deep", ErrTooLarge, maxDepth)
	}
	return token, err
}

// members reads the rest of an object. It calls each with a member's name and
// line, and the first token of its value.
func (r *reader) members(each func(name string, line int, value jsontext.Token) error) error {
	for {
		token, err := r.next()
		if err != nil || token.Kind() == '}' {
			return err
		}
		name, line := token.String(), r.here()
		if token, err = r.next(); err != nil {
			return err
		}
		if err := each(name, line, token); err != nil {
			return err
		}
	}
}

func (r *reader) document() error {
	token, err := r.next()
	if err != nil {
		return err
	}
	if token.Kind() != '{' {
		return r.fail("the file must be a JSON object of keys and texts")
	}
	if err := r.members(r.topMember); err != nil {
		return err
	}
	if rest := bytes.TrimLeft(r.data[r.decoder.InputOffset():], " \t\r\n"); len(rest) > 0 {
		return &Error{r.lineAt(len(r.data) - len(rest)), errors.New("more follows the end of the JSON object")}
	}
	return nil
}

func (r *reader) topMember(name string, line int, value jsontext.Token) error {
	kind := value.Kind()
	switch {
	case name == metaKey && kind == '{':
		r.hasMeta = true
		if err := r.claim(name, line); err != nil {
			return err
		}
		return r.members(r.metaMember)
	case strings.HasPrefix(name, "@") && kind == '{':
		r.hasAttributes = true
		return r.members(func(attribute string, _ int, value jsontext.Token) error {
			if attribute == "description" && value.Kind() == '"' {
				r.contexts[name[1:]] = value.String()
			}
			return r.skip(value)
		})
	case strings.HasPrefix(name, "@@") && kind != '"':
		return r.skip(value)
	}
	r.path = append(r.path[:0], name...)
	return r.value(line, value)
}

func (r *reader) metaMember(name string, _ int, value jsontext.Token) error {
	if _, twice := r.file.Meta[name]; twice {
		return r.fail("%.200q stands twice in %q", name, metaKey)
	}
	switch value.Kind() {
	case '{', '[':
		return r.fail("%.200q in %q must be a string, a number or a boolean", name, metaKey)
	case 'n':
		r.setMeta(name, "")
	default:
		r.setMeta(name, value.String())
	}
	return nil
}

func (r *reader) setMeta(name, value string) {
	if r.file.Meta == nil {
		r.file.Meta = map[string]string{}
	}
	r.file.Meta[name] = value
}

// skip reads the rest of the value that first begins, within the depth limit.
func (r *reader) skip(first jsontext.Token) error {
	if kind := first.Kind(); kind != '{' && kind != '[' {
		return nil
	}
	for depth := r.decoder.StackDepth(); r.decoder.StackDepth() >= depth; {
		if _, err := r.next(); err != nil {
			return err
		}
	}
	return nil
}

// value reads the texts at and below r.path.
func (r *reader) value(line int, first jsontext.Token) error {
	parent := len(r.path)
	child := func(name string, line int, value jsontext.Token) error {
		r.path = append(append(r.path[:parent], '.'), name...)
		return r.value(line, value)
	}
	switch first.Kind() {
	case '"':
		return r.entry(line, first.String())
	case 'n':
		return r.entry(line, "")
	case '{':
		return r.members(child)
	case '[':
		for i := 0; ; i++ {
			item, err := r.next()
			if err != nil || item.Kind() == ']' {
				return err
			}
			if err := child(strconv.Itoa(i), r.here(), item); err != nil {
				return err
			}
		}
	}
	return r.fail("the value of %.200q is %.40s, not a text; put it in quotes", r.path, first.String())
}

func (r *reader) entry(line int, text string) error {
	// A long key above many short ones would make a small file fill the memory.
	if r.keyBytes += len(r.path); r.keyBytes > maxBytes {
		return r.fail("%w: its joined keys come to more than 100 MB", ErrTooLarge)
	}
	key := string(r.path)
	r.file.Entries = append(r.file.Entries, Entry{Key: key, Text: text, Line: line})
	return r.claim(key, line)
}

func (r *reader) claim(key string, line int) error {
	if first, twice := r.lines[key]; twice {
		return &Error{line, fmt.Errorf("the key %.200q is already on line %d", key, first)}
	}
	r.lines[key] = line
	return nil
}

// applyARB comes last, because what marks a file as ARB may stand anywhere in it.
func (r *reader) applyARB() {
	if _, hasLocale := r.lines[localeKey]; !r.hasAttributes && (!hasLocale || r.hasMeta) {
		return
	}
	for i, e := range r.file.Entries {
		r.file.Entries[i].Context = r.contexts[e.Key]
		if e.Key == localeKey {
			r.setMeta("target_lang", e.Text)
		}
	}
	r.file.Entries = slices.DeleteFunc(r.file.Entries, func(e Entry) bool { return strings.HasPrefix(e.Key, "@") })
}
