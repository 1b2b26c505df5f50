package retry_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/galley/galley/internal/base/retry"
	. "github.com/galley/galley/internal/tests/expect"
)

type answer struct {
	status int // 0 is a failed connection
	after  string
}

// script is a transport that opens no connection, so that time can be simulated.
type script struct {
	answers []answer
	at      []time.Time
}

func (s *script) RoundTrip(r *http.Request) (*http.Response, error) {
	Equal(string(Must(io.ReadAll(r.Body))), "ping")
	a := s.answers[min(len(s.at), len(s.answers)-1)]
	s.at = append(s.at, time.Now())
	if a.status == 0 {
		return nil, io.ErrUnexpectedEOF
	}
	return &http.Response{StatusCode: a.status, Header: http.Header{"Retry-After": {a.after}}, Body: io.NopCloser(strings.NewReader("pong"))}, nil
}

func ping(ctx context.Context, url string) *http.Request {
	return Must(http.NewRequestWithContext(ctx, http.MethodPost, url, strings.NewReader("ping")))
}

func TestBackOff(t *testing.T) {
	for name, c := range map[string]struct {
		answers []answer
		once    bool
		status  int
		waits   []time.Duration // in seconds, before jitter
		exact   bool
	}{
		"recovers":         {answers: []answer{{429, ""}, {529, "soon"}, {}, {503, "-1"}, {200, ""}}, status: 200, waits: []time.Duration{1, 2, 4, 8}},
		"gives up":         {answers: []answer{{500, ""}}, status: 500, waits: []time.Duration{1, 2, 4, 8, 10}},
		"final":            {answers: []answer{{456, ""}}, status: 456},
		"retry after":      {answers: []answer{{429, "Sat, 01 Jan 2000 00:00:09 GMT"}, {503, "7"}, {200, ""}}, status: 200, waits: []time.Duration{9, 7}, exact: true},
		"asks too much":    {answers: []answer{{429, "99999999999999999999"}}, status: 429},
		"once":             {answers: []answer{{429, ""}, {529, ""}, {500, ""}}, once: true, status: 500, waits: []time.Duration{1, 2}},
		"once, connection": {answers: []answer{{}}, once: true},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				defer Recover(t)
				s := &script{answers: c.answers}
				client := retry.Client{HTTP: &http.Client{Transport: s}, MaxWait: 10 * time.Second}
				do := client.Do
				if c.once {
					do = client.DoOnce
				}
				r, err := do(ping(t.Context(), "http://127.0.0.1"))
				True(r.Status == c.status && (err != nil) == (c.status == 0), r, err)
				Equal(len(s.at), len(c.waits)+1)
				jittered := false
				for i, want := range c.waits {
					got, want := s.at[i+1].Sub(s.at[i]), want*time.Second
					True(got <= want && got >= want*3/4, i, got)
					jittered = jittered || got != want
				}
				Equal(jittered, len(c.waits) > 0 && !c.exact)
			})
		})
	}
}

func TestCancelWhileWaiting(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		defer Recover(t)
		ctx, cancel := context.WithTimeout(t.Context(), 5*time.Second)
		defer cancel()
		start, client := time.Now(), retry.Client{HTTP: &http.Client{Transport: &script{answers: []answer{{429, "60"}}}}}
		Is(Err(client.Do(ping(ctx, "http://127.0.0.1"))), context.DeadlineExceeded)
		Equal(time.Since(start), 5*time.Second)
	})
}

func TestRedirectsAndLongBodies(t *testing.T) {
	defer Recover(t)
	var requests atomic.Int32
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		requests.Add(1)
		switch r.URL.Path {
		case "/moved":
			http.Redirect(w, r, "/", http.StatusTemporaryRedirect)
		case "/refused":
			w.WriteHeader(http.StatusForbidden)
		}
		fmt.Fprint(w, "0123456789")
	}))
	defer server.Close()
	client := retry.Client{HTTP: server.Client(), MaxBody: 10}
	Equal(Must(client.Do(ping(t.Context(), server.URL+"/moved"))).Status, 307)
	Equal(string(Must(client.Do(ping(t.Context(), server.URL))).Body), "0123456789")
	client.MaxBody = 9
	Is(Err(client.Do(ping(t.Context(), server.URL))), retry.ErrTooLarge)
	Equal(string(Must(client.Do(ping(t.Context(), server.URL+"/refused"))).Body), "012345678")
	stream := ping(t.Context(), server.URL)
	stream.GetBody = nil
	True(Err(client.Do(stream)) != nil)
	Equal(requests.Load(), 4)
	True(server.Client().CheckRedirect == nil)
}

func TestRedact(t *testing.T) {
	defer Recover(t)
	err := retry.Redact(fmt.Errorf("s3cret: %w", io.EOF), "s3cret")
	Is(err, io.EOF, "[redacted]: EOF")
	True(errors.Unwrap(err) == nil && !strings.Contains(fmt.Sprintf("%+v %#v", err, err), "s3cret"))
	OK(retry.Redact(nil, "s3cret"))
}
