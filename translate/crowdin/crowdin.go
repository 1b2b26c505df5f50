// Package crowdin sends pages and catalogs to a file-based Crowdin project, takes their translations
// back, and keeps a glossary the same on both sides.
//
//	client, err := crowdin.New(tr, token, 777, nil)
//	_, err = client.Upload(ctx, galley.Ref{Collection: "pages", Key: "home"}, nil)
//	hook, err := client.Webhook(secret, nil)
//	mux.Handle("/crowdin", hook)
//
// It is tested against Crowdin's published specification, not the live service.
package crowdin

import (
	"cmp"
	"fmt"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
	"time"

	"github.com/galley/galley"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/base/retry"
	"github.com/galley/galley/internal/text/locale"
	"github.com/galley/galley/translate"
)

// Options are the options of [New].
type Options struct {
	// BaseURL defaults to https://api.crowdin.com/api/v2. Plain HTTP is for loopback only.
	BaseURL string
	// Languages maps locales to Crowdin's language ids where they differ, as "es" to "es-ES".
	Languages map[string]string
	// Actor writes the translations that come from Crowdin, and must write nothing else: its ID is
	// how they are told from local work. The default is the system actor "crowdin".
	Actor galley.Actor
	// HTTPClient defaults to one that gives a request two minutes. No redirect is followed.
	HTTPClient *http.Client
	// RetryWait is the first pause before a request is repeated or a job is asked about. The default is
	// a second.
	RetryWait time.Duration
}

// Client works with one Crowdin project. It is safe for concurrent use.
type Client struct {
	tr      *translate.Service
	token   func() string // a closure, which fmt cannot look into
	project int
	base    string
	ids     map[string]string // by locale
	locales map[string]string // by language id
	actor   galley.Actor
	http    retry.Client

	requests  slots
	transfers slots
}

// New returns a client for a project, and sends nothing. It gives [galley.ErrInvalid] for an
// argument that cannot work.
func New(tr *translate.Service, token string, project int, opts *Options) (*Client, error) {
	o := *cmp.Or(opts, new(Options))
	c := &Client{
		tr: tr, token: func() string { return token }, project: project, actor: o.Actor,
		base: strings.TrimRight(cmp.Or(o.BaseURL, "https://api.crowdin.com/api/v2"), "/"),
		ids:  map[string]string{}, locales: map[string]string{},
		http:     retry.Client{HTTP: o.HTTPClient, Wait: cmp.Or(o.RetryWait, time.Second), MaxBody: maxFileBytes},
		requests: make(slots, maxRequests), transfers: make(slots, 1),
	}
	if c.actor.ID == "" {
		c.actor = galley.Actor{ID: "crowdin", System: true}
	}
	switch {
	case tr == nil:
		return nil, invalid("crowdin: the translation service is nil")
	case !fitsHeader(token):
		return nil, invalid("crowdin: the token is empty, or has a space or a character outside ASCII")
	case project <= 0:
		return nil, invalid("crowdin: the project id is %d; pass the number from the project's API page", project)
	case !isPrivate(c.base) || strings.ContainsAny(c.base, "?#@"):
		return nil, invalid("crowdin: BaseURL must be https, or http on loopback, with no user or query")
	case o.RetryWait < 0:
		return nil, invalid("crowdin: RetryWait is negative")
	}
	for tag, id := range o.Languages {
		tag, err := locale.Normalize(tag)
		switch {
		case err != nil:
			return nil, invalid("crowdin: Languages: %w", err)
		case id == "" || c.ids[tag] != "" || c.locales[id] != "":
			return nil, invalid("crowdin: Languages maps %s to %.70q; each locale needs one id of its own", tag, id)
		}
		c.ids[tag], c.locales[id] = id, tag
	}
	return c, nil
}

// languageID returns Crowdin's id for a locale.
func (c *Client) languageID(tag string) (string, error) {
	tag, err := locale.Normalize(tag)
	switch {
	case err != nil:
		return "", invalid("%w", err)
	case c.ids[tag] == "" && c.locales[tag] != "":
		return "", invalid("Crowdin's %s is taken by locale %s; give locale %[1]s an id in Options.Languages", tag, c.locales[tag])
	}
	return cmp.Or(c.ids[tag], tag), nil
}

// localeOf is the reverse of languageID.
func (c *Client) localeOf(id string) (string, error) {
	tag, _ := locale.Normalize(cmp.Or(c.locales[id], id)) // what is not a tag has no id below
	if back, _ := c.languageID(tag); back == "" || back != id {
		return "", invalid("Crowdin's language %.70q has no locale; map one to it in Options.Languages", id)
	}
	return tag, nil
}

// failed says what an error belongs to. Crowdin's messages, and net/http's, may quote the token.
func (c *Client) failed(err error, verb string, ref galley.Ref) error {
	if err == nil {
		return nil
	}
	return retry.Redact(fmt.Errorf("crowdin: %s %.200s: %w", verb, ref, err), c.token())
}

func invalid(format string, args ...any) error {
	return fault.Errorf(galley.ErrInvalid, format, args...)
}

func fitsHeader(value string) bool {
	return value != "" && !strings.ContainsFunc(value, func(c rune) bool { return c <= ' ' || c > '~' })
}

// isPrivate reports whether a request to an address is hidden from the network.
func isPrivate(address string) bool {
	u, err := url.Parse(address)
	if err != nil || u.Host == "" {
		return false
	}
	ip, _ := netip.ParseAddr(u.Hostname()) // a name is no loopback address
	return u.Scheme == "https" || (u.Scheme == "http" && (ip.IsLoopback() || u.Hostname() == "localhost"))
}
