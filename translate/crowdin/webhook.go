package crowdin

import (
	"cmp"
	"context"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/galley/galley"
)

// SecretHeader is where a webhook expects its secret, unless [WebhookOptions] names another.
const SecretHeader = "X-Galley-Secret"

const (
	maxEventBytes = 4 << 20
	maxEventTime  = 10 * time.Minute
)

// WebhookOptions are the options of [Client.Webhook].
type WebhookOptions struct {
	// Header holds the secret. The default is [SecretHeader].
	Header string
	// ApprovedOnly is as in [DownloadOptions].
	ApprovedOnly bool
	// OnDownload is called after each download, whether it worked or not, before the answer is sent.
	OnDownload func(ctx context.Context, report DownloadReport, err error)
}

// Webhook returns the handler for Crowdin's file.translated and file.approved events, single or
// batched. An event only says what to [Client.Download], as [Options.Actor].
//
// It answers 204, also for events that are not about this project's uploads; 401 without the secret;
// 400, 405 or 413 for a malformed request; and 502 if a download failed for a reason that may pass.
// It gives [galley.ErrInvalid] for a secret that is empty or unfit for a header.
func (c *Client) Webhook(secret string, opts *WebhookOptions) (http.Handler, error) {
	h := &webhook{c, *cmp.Or(opts, new(WebhookOptions)), sha256.Sum256([]byte(secret))}
	switch h.Header = cmp.Or(h.Header, SecretHeader); {
	case secret == "" || secret != strings.TrimSpace(secret) || !fitsHeader(strings.ReplaceAll(secret, " ", "")):
		return nil, invalid("crowdin: the webhook needs a secret of printable ASCII, with no space at either end")
	case !fitsHeader(h.Header) || strings.Contains(h.Header, ":"):
		return nil, invalid("crowdin: %.70q is not the name of a header", h.Header)
	}
	return h, nil
}

type webhook struct {
	client *Client
	WebhookOptions
	secret [sha256.Size]byte // a digest, so that comparing does not give away its length
}

func (h *webhook) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if given := sha256.Sum256([]byte(r.Header.Get(h.Header))); subtle.ConstantTimeCompare(given[:], h.secret[:]) != 1 {
		http.Error(w, "the secret is missing or wrong", http.StatusUnauthorized)
		return
	}
	if r.Method != http.MethodPost {
		w.Header().Set("Allow", http.MethodPost)
		http.Error(w, "set the webhook's request type to POST", http.StatusMethodNotAllowed)
		return
	}
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxEventBytes))
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		http.Error(w, "the body is over 4 MiB", http.StatusRequestEntityTooLarge)
		return
	}
	var batch struct{ Events []json.RawMessage }
	if err != nil || json.Unmarshal(body, &batch) != nil {
		http.Error(w, "the body is not a JSON event; set the webhook's content type to application/json", http.StatusBadRequest)
		return
	}
	// Crowdin hangs up after 30 seconds and never sends an event again, so the work goes on.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(r.Context()), maxEventTime)
	defer cancel()
	if !h.download(galley.WithActor(ctx, h.client.actor), append(batch.Events, body)) {
		http.Error(w, "a download failed", http.StatusBadGateway)
		return
	}
	w.WriteHeader(http.StatusNoContent)
}

type event struct {
	Event string
	File  struct {
		Name    string
		Project struct{ ID json.Number } // which takes a string too
	}
	TargetLanguage struct{ ID string }
}

// download does what events ask for, each thing once, and reports whether that worked.
func (h *webhook) download(ctx context.Context, events []json.RawMessage) (ok bool) {
	ok = true
	done := map[event]bool{}
	for _, raw := range events {
		var e event
		if json.Unmarshal(raw, &e) != nil || (e.Event != "file.translated" && e.Event != "file.approved") {
			continue // other events have other shapes
		}
		ref, ours := refOf(e.File.Name)
		if e.Event = ""; !ours || done[e] || e.File.Project.ID.String() != strconv.Itoa(h.client.project) {
			continue
		}
		done[e] = true
		report, err := h.client.downloadLanguage(ctx, ref, e.TargetLanguage.ID, DownloadOptions{ApprovedOnly: h.ApprovedOnly})
		if h.OnDownload != nil {
			h.OnDownload(ctx, report, err)
		}
		// Crowdin turns off a webhook that fails often, so what cannot be mended is not a failure.
		ok = ok && (err == nil || hasNoPlace(err))
	}
	return ok
}
