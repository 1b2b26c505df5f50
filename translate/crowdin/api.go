package crowdin

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/galley/galley"
	"github.com/galley/galley/internal/base/retry"
)

const (
	maxFileBytes = 100 << 20
	maxPage      = 500
	// maxRequests leaves room for others: an account may have 20 at a time.
	maxRequests = 8
	maxJobTime  = 15 * time.Minute
)

// Error is an answer of Crowdin's API that is not a success.
type Error struct {
	Status  int // of HTTP
	Message string
}

func (e *Error) Error() string { return fmt.Sprintf("Crowdin answered %d: %s", e.Status, e.Message) }

// refusal reads either of the shapes that an error has.
func (c *Client) refusal(r retry.Response) *Error {
	type message struct{ Message string }
	var body struct {
		Error  message
		Errors []struct {
			Error struct {
				Key    string
				Errors []message
			}
		}
	}
	_ = json.Unmarshal(r.Body, &body) // a proxy's page has neither, and the status will do
	var fields []string
	for _, field := range body.Errors {
		for _, m := range field.Error.Errors {
			fields = append(fields, field.Error.Key+": "+m.Message)
		}
	}
	text := cmp.Or(body.Error.Message, strings.Join(fields, "; "), http.StatusText(r.Status))
	return &Error{r.Status, fmt.Sprintf("%.500s", retry.Hide(text, c.token()))}
}

// slots limits how many do something at a time.
type slots chan struct{}

func (s slots) take(ctx context.Context) error {
	select {
	case s <- struct{}{}:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (s slots) release() { <-s }

// object is the JSON body of a request.
type object map[string]any

// request is a call of the API.
type request struct {
	method, path string
	body         any  // JSON, or a stored file
	once         bool // it must not take effect twice
}

type storedFile struct {
	name    string
	content []byte
}

func (c *Client) inProject(format string, args ...any) string {
	return "/projects/" + strconv.Itoa(c.project) + fmt.Sprintf(format, args...)
}

// call sends a request, and decodes the data of its answer, if it has any, into data.
func (c *Client) call(ctx context.Context, r request, data any) (_ http.Header, err error) {
	var content []byte
	header := http.Header{"Authorization": {"Bearer " + c.token()}}
	if file, ok := r.body.(storedFile); ok {
		content = file.content
		header.Set("Content-Type", "application/octet-stream")
		header.Set("Crowdin-API-FileName", url.QueryEscape(file.name))
	} else if r.body != nil {
		header.Set("Content-Type", "application/json")
		if content, err = json.Marshal(r.body); err != nil {
			return nil, err
		}
	}
	req, err := http.NewRequestWithContext(ctx, r.method, c.base+r.path, bytes.NewReader(content))
	if err != nil {
		return nil, err
	}
	req.Header = header
	if err := c.requests.take(ctx); err != nil {
		return nil, err
	}
	defer c.requests.release()
	send := c.http.Do
	if r.once {
		send = c.http.DoOnce
	}
	answer, err := send(req)
	switch {
	case err != nil:
	case answer.Status >= http.StatusMultipleChoices:
		err = c.refusal(answer)
	case data != nil && answer.Status != http.StatusNoContent:
		var envelope struct{ Data json.RawMessage }
		if json.Unmarshal(answer.Body, &envelope) != nil || string(envelope.Data) == "null" || json.Unmarshal(envelope.Data, data) != nil {
			err = errors.New("the answer is not the JSON that Crowdin's API documents")
		}
	}
	if err != nil {
		path, _, _ := strings.Cut(r.path, "?")
		return nil, fmt.Errorf("%s %s: %w", r.method, path, err)
	}
	return answer.Header, nil
}

// list reads every page.
func list[T any](ctx context.Context, c *Client, path string, query url.Values) (all []T, err error) {
	for {
		var page []struct{ Data T }
		paged := fmt.Sprintf("%s?limit=%d&offset=%d&%s", path, maxPage, len(all), query.Encode())
		if _, err := c.call(ctx, request{method: http.MethodGet, path: strings.TrimSuffix(paged, "&")}, &page); err != nil {
			return nil, err
		}
		for _, item := range page {
			all = append(all, item.Data)
		}
		if len(page) < maxPage {
			return all, nil
		}
	}
}

// store uploads bytes for a later request to use, and returns their id.
func (c *Client) store(ctx context.Context, name string, content []byte) (int, error) {
	if len(content) > maxFileBytes {
		return 0, &galley.LimitError{What: "the file", Limit: maxFileBytes, Unit: "bytes"}
	}
	var stored struct{ ID int }
	_, err := c.call(ctx, request{method: http.MethodPost, path: "/storages", body: storedFile{name, content}}, &stored)
	return stored.ID, err
}

// runJob starts an asynchronous job and waits for its end.
func (c *Client) runJob(ctx context.Context, path string, body object) error {
	var job struct{ Identifier, Status string }
	_, err := c.call(ctx, request{method: http.MethodPost, path: path, body: body, once: true}, &job)
	status, began := path+"/"+url.PathEscape(job.Identifier), time.Now()
	for wait := c.http.Wait; err == nil && job.Status != "finished"; wait = min(2*wait, 10*c.http.Wait) {
		if job.Status == "failed" || job.Status == "canceled" || time.Since(began) > maxJobTime {
			return fmt.Errorf("the job %s did not finish; its status is %.200q", status, job.Status)
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(wait):
		}
		_, err = c.call(ctx, request{method: http.MethodGet, path: status}, &job)
	}
	return err
}

// fetch gets a pre-signed link without the token. Its query is a credential, which net/http's errors
// and the host's error pages repeat, so neither is passed on whole.
func (c *Client) fetch(ctx context.Context, link string) ([]byte, error) {
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, link, nil)
	if err != nil || !isPrivate(link) || (req.URL.Scheme != "https" && strings.HasPrefix(c.base, "https:")) {
		return nil, errors.New("the download link is not an https URL")
	}
	answer, err := c.http.Do(req)
	if withURL, ok := errors.AsType[*url.Error](err); ok {
		err = withURL.Err
	}
	if err == nil && answer.Status != http.StatusOK {
		err = fmt.Errorf("it answered %d", answer.Status)
	}
	if err != nil {
		return nil, fmt.Errorf("fetch from %s: %w", req.URL.Host, retry.Redact(err, req.URL.RawQuery))
	}
	return answer.Body, nil
}
