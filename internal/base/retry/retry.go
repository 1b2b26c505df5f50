// Package retry sends HTTP requests that carry credentials to a service that may be busy.
package retry

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"strconv"
	"strings"
	"time"
)

// ErrTooLarge is the error for a body that is longer than its limit.
var ErrTooLarge = errors.New("the answer is too large")

// statusOverloaded is what some services say in place of 429.
const statusOverloaded = 529

// Client sends requests again while they fail for a passing reason. The zero value works.
type Client struct {
	// HTTP defaults to a client that gives an attempt two minutes. Whatever its own policy, no
	// redirect is followed, since net/http would send the credentials on to another port, a
	// subdomain or plain HTTP. The caller gets the 3xx answer.
	HTTP *http.Client
	// Attempts counts the first one too. The default is 6.
	Attempts int
	// Wait is the first pause, a second by default. It doubles each time, and up to a quarter is
	// taken off at random.
	Wait time.Duration
	// MaxWait bounds a pause, to two minutes by default. If Retry-After asks for more, that answer
	// is the last.
	MaxWait time.Duration
	// MaxBody bounds the body of an answer, to 32 MiB by default.
	MaxBody int64
}

// Response is an answer that has been read to its end.
type Response struct {
	Status int
	Header http.Header
	Body   []byte
}

// Do sends a request, and repeats it after a 429, a 5xx or a failed connection. It returns the
// last answer, whatever its status. A request with a body needs GetBody, which
// [http.NewRequestWithContext] sets for a bytes.Reader. An error may quote the URL or the server:
// see [Redact].
func (c Client) Do(req *http.Request) (Response, error) {
	return c.send(req, func(r Response, err error) bool {
		if err != nil {
			return !errors.Is(err, ErrTooLarge)
		}
		return r.Status == http.StatusTooManyRequests || r.Status >= 500
	})
}

// DoOnce is Do for a request that must not take effect twice. It repeats only after a 429 or a
// 529, which say that nothing was done.
func (c Client) DoOnce(req *http.Request) (Response, error) {
	return c.send(req, func(r Response, _ error) bool {
		return r.Status == http.StatusTooManyRequests || r.Status == statusOverloaded
	})
}

func (c Client) send(req *http.Request, again func(Response, error) bool) (Response, error) {
	if req.Body != nil && req.Body != http.NoBody && req.GetBody == nil {
		return Response{}, errors.New("the request has a body that cannot be sent again")
	}
	ctx, longest := req.Context(), cmp.Or(c.MaxWait, 2*time.Minute)
	wait := min(cmp.Or(c.Wait, time.Second), longest)
	for left := cmp.Or(c.Attempts, 6) - 1; ; left-- {
		r, err := c.attempt(req)
		if err != nil && ctx.Err() != nil {
			return Response{}, ctx.Err()
		}
		asked := retryAfter(r.Header.Get("Retry-After"))
		if left <= 0 || !again(r, err) || asked > longest {
			return r, err
		}
		if err := sleep(ctx, max(asked, wait-time.Duration(rand.Float64()*float64(wait/4)))); err != nil {
			return Response{}, err
		}
		wait += min(wait, longest-wait)
	}
}

func (c Client) attempt(req *http.Request) (_ Response, err error) {
	client := *cmp.Or(c.HTTP, &http.Client{Timeout: 2 * time.Minute})
	client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	req = req.Clone(req.Context())
	if req.GetBody != nil {
		if req.Body, err = req.GetBody(); err != nil {
			return Response{}, err
		}
	}
	resp, err := client.Do(req)
	if err != nil {
		return Response{}, err
	}
	defer resp.Body.Close()
	limit := cmp.Or(c.MaxBody, 32<<20)
	body, err := io.ReadAll(io.LimitReader(resp.Body, limit+1))
	switch {
	case resp.StatusCode >= 300:
		// The status is the news, and the start of the body will do.
		body = body[:min(int64(len(body)), limit)]
	case err != nil:
		return Response{}, fmt.Errorf("read the answer: %w", err)
	case int64(len(body)) > limit:
		return Response{}, fmt.Errorf("%w: over %d bytes", ErrTooLarge, limit)
	}
	return Response{resp.StatusCode, resp.Header, body}, nil
}

// retryAfter reads seconds or a date. Anything else asks for no wait.
func retryAfter(value string) time.Duration {
	if seconds, err := strconv.ParseUint(value, 10, 32); err == nil || errors.Is(err, strconv.ErrRange) {
		return time.Duration(seconds) * time.Second
	}
	if at, err := http.ParseTime(value); err == nil {
		return time.Until(at)
	}
	return 0
}

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(d):
		return nil
	}
}

// Hide returns a text without the secret. Call it before cutting the text short.
func Hide(text, secret string) string {
	if secret == "" {
		return text
	}
	return strings.ReplaceAll(text, secret, "[redacted]")
}

// Redact returns an error without the secret. If err had it, the result still matches what err
// does under [errors.Is], but does not unwrap to it.
func Redact(err error, secret string) error {
	if err == nil || secret == "" || !strings.Contains(err.Error(), secret) {
		return err
	}
	return &redacted{Hide(err.Error(), secret), func(target error) bool { return errors.Is(err, target) }}
}

type redacted struct {
	text string
	is   func(error) bool // a closure, which fmt cannot look into
}

func (r *redacted) Error() string        { return r.text }
func (r *redacted) Is(target error) bool { return r.is(target) }
