// Package deepl translates with the DeepL API, and gives DeepL a glossary to translate by.
//
//	machine, err := deepl.New(key, nil)
//	reports, err := tr.Translate(ctx, ref, machine, nil)
//
// It is tested against DeepL's published specification, not against the live service.
package deepl

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/galley/galley"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/base/retry"
)

// Provider is the Provider of each result.
const Provider = "deepl"

// Errors that an [Error] matches, or that stand alone.
var (
	// ErrQuota says that the account's character quota or cost limit is used up. On a glossary, it
	// says that there were too many changes lately.
	ErrQuota = errors.New("the quota is used up")
	// ErrKey says that DeepL refuses the key, or that the key may not do this.
	ErrKey = errors.New("the key is refused")
)

const statusQuota = 456

// Error is a refusal by DeepL.
type Error struct {
	Status  int    // of HTTP
	Message string // DeepL's, if it gave one
}

func (e *Error) Error() string {
	text := fmt.Sprintf("status %d", e.Status)
	if kind := e.Unwrap(); kind != nil {
		text = fmt.Sprintf("%v (%s)", kind, text)
	}
	return strings.TrimSuffix(text+": "+e.Message, ": ")
}

// Unwrap returns [ErrQuota], [ErrKey] or nil.
func (e *Error) Unwrap() error {
	switch e.Status {
	case statusQuota:
		return ErrQuota
	case http.StatusUnauthorized, http.StatusForbidden:
		return ErrKey
	}
	return nil
}

// Formality is how a translation addresses its reader, in languages that have the choice.
type Formality string

// The formalities. The zero value leaves it to DeepL.
const (
	Formal   Formality = "prefer_more"
	Informal Formality = "prefer_less"
)

// Options are the options of [New].
type Options struct {
	// BaseURL is the server, without /v2. By default a key that ends in ":fx" goes to
	// https://api-free.deepl.com, and any other to https://api.deepl.com.
	BaseURL string
	// HTTPClient defaults to one that gives a request two minutes. No redirect is followed.
	HTTPClient *http.Client
	// Context describes the content in a few sentences of the source language. It is sent with each
	// segment's own, and is not billed.
	Context   string
	Formality Formality
	// Glossary is the name of the glossary that [Client.PushGlossary] writes. Translations use it
	// for each pair of languages that it has.
	Glossary string
	// Languages gives DeepL's code for a target locale where the default is not wanted, as in
	// {"en": "EN-GB"}. A bare language also stands for its regions that have no code.
	Languages map[string]string
	// Attempts is how often a request is sent while DeepL is busy or failing. The default is 6.
	Attempts int
	// RetryWait is the pause after the first attempt, which then doubles. The default is a second.
	RetryWait time.Duration
}

// Client is a translate.Translator. It is safe for concurrent use.
type Client struct {
	// key is a function so that fmt cannot print it, with any verb and at any depth.
	key  func() string
	opts Options
	http retry.Client
}

// New returns a client, and makes no request. A bad key or option is galley.ErrInvalid.
func New(key string, opts *Options) (*Client, error) {
	o := *cmp.Or(opts, new(Options))
	key = strings.TrimSpace(key)
	host := "https://api.deepl.com"
	if strings.HasSuffix(key, ":fx") {
		host = "https://api-free.deepl.com"
	}
	o.BaseURL = strings.TrimRight(cmp.Or(o.BaseURL, host), "/")
	var err error
	if o.Languages, err = normalLanguages(o.Languages); err == nil {
		err = check(key, o)
	}
	if err != nil {
		return nil, retry.Redact(fault.Errorf(galley.ErrInvalid, "deepl: %w", err), key)
	}
	return &Client{func() string { return key }, o, retry.Client{HTTP: o.HTTPClient, Attempts: o.Attempts, Wait: o.RetryWait}}, nil
}

func check(key string, o Options) error {
	switch u, err := url.Parse(o.BaseURL); {
	case key == "" || strings.ContainsFunc(key, func(r rune) bool { return r <= ' ' || r > '~' || r == '"' || r == '\\' }):
		return errors.New("the key is empty, or has a character that no key has")
	case err != nil || u.Scheme != "https" && u.Scheme != "http" || u.Host == "" || u.User != nil || strings.ContainsAny(o.BaseURL, "?#"):
		return errors.New("BaseURL is not an address such as https://api.deepl.com")
	case !slices.Contains([]Formality{"", Formal, Informal}, o.Formality):
		return fmt.Errorf("the formality %q is neither Formal nor Informal", o.Formality)
	case o.Attempts < 0 || o.RetryWait < 0:
		return errors.New("neither Attempts nor RetryWait may be negative")
	case o.Glossary != "" && termFault(o.Glossary) != "":
		return errors.New("the glossary's name " + termFault(o.Glossary))
	}
	return nil
}

// encode writes JSON without the escapes that would make each tag ten bytes longer.
func encode[T translation | newGlossary | dictionary | string](value T) []byte {
	var b bytes.Buffer
	e := json.NewEncoder(&b)
	e.SetEscapeHTML(false)
	_ = e.Encode(value) // these types always encode
	return bytes.TrimSuffix(b.Bytes(), []byte("\n"))
}

// call sends a request, and decodes its answer.
func call[T any](ctx context.Context, c *Client, method, path string, body []byte) (answer T, _ error) {
	req, err := http.NewRequestWithContext(ctx, method, c.opts.BaseURL+path, bytes.NewReader(body))
	if err != nil {
		return answer, err
	}
	req.Header.Set("Authorization", "DeepL-Auth-Key "+c.key())
	req.Header.Set("User-Agent", "galley")
	if body != nil {
		req.Header.Set("Content-Type", "application/json")
	}
	do := c.http.Do
	if method == http.MethodPost && path == glossariesPath {
		do = c.http.DoOnce // a repeat could make a second glossary
	}
	switch resp, err := do(req); {
	case err != nil:
		return answer, err
	case resp.Status >= 300:
		var refusal struct{ Message, Detail string }
		_ = json.Unmarshal(resp.Body, &refusal) // the body is optional
		message := strings.Trim(refusal.Message+": "+refusal.Detail, ": ")
		// A free key is as good as known without its suffix.
		message = retry.Hide(message, strings.TrimSuffix(c.key(), ":fx"))
		return answer, &Error{resp.Status, fmt.Sprintf("%.300s", message)}
	case resp.Status != http.StatusNoContent && json.Unmarshal(resp.Body, &answer) != nil:
		return answer, fmt.Errorf("the answer to %s %s is not DeepL's JSON", method, path)
	}
	return answer, nil
}

// fail prepares an error for the caller.
func (c *Client) fail(err error) error {
	if err == nil {
		return nil
	}
	return retry.Redact(fmt.Errorf("deepl: %w", err), c.key())
}
