package deepl_test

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

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/translate/deepl"
)

type transport func(*http.Request) (*http.Response, error)

func (f transport) RoundTrip(r *http.Request) (*http.Response, error) { return f(r) }

func TestHostByKey(t *testing.T) {
	defer Recover(t)
	var got []string
	offline := &http.Client{Transport: transport(func(r *http.Request) (*http.Response, error) {
		got = append(got, r.URL.String()+" "+r.Header.Get("Authorization"))
		return &http.Response{StatusCode: 200, Body: io.NopCloser(strings.NewReader(`{"translations":[{"text":"b"}]}`))}, nil
	})}
	for _, c := range [][2]string{{"k1:fx\n", ""}, {"k2", ""}, {"k3:fx", "https://deepl.example/api/"}} {
		Must(Must(deepl.New(c[0], &deepl.Options{BaseURL: c[1], HTTPClient: offline})).Translate(t.Context(), "en", "de", plain("a")))
	}
	Equal(got, []string{
		"https://api-free.deepl.com/v2/translate DeepL-Auth-Key k1:fx",
		"https://api.deepl.com/v2/translate DeepL-Auth-Key k2",
		"https://deepl.example/api/v2/translate DeepL-Auth-Key k3:fx",
	})
}

func TestBadOptions(t *testing.T) {
	defer Recover(t)
	Is(Err(deepl.New(" ", nil)), galley.ErrInvalid, "key")
	Is(Err(deepl.New("a\nb", nil)), galley.ErrInvalid, "key")
	for part, opts := range map[string]deepl.Options{
		"BaseURL": {BaseURL: "deepl.example"}, "formality": {Formality: key}, "negative": {Attempts: -1},
		"name": {Glossary: "a\tb"}, "Languages": {Languages: map[string]string{"en": "British"}},
	} {
		err := Err(deepl.New(key, &opts))
		Is(err, galley.ErrInvalid, part)
		True(!strings.Contains(err.Error(), key), err)
	}
}

func TestStatuses(t *testing.T) {
	defer Recover(t)
	s, c := start(t, deepl.Options{})
	s.statuses = []int{429, 529, 500, 503, 504}
	Equal(Must(c.Translate(t.Context(), "en", "de", plain("a")))[0].Text, "A")
	for status, calls := range map[int]int{400: 1, 403: 1, 413: 1, 456: 1, 429: 6, 503: 6} {
		s.calls, s.statuses = 0, []int{status, status, status, status, status, status}
		results, err := c.Translate(t.Context(), "en", "de", plain("a"))
		Equal([]int{As[*deepl.Error](err).Status, s.calls, len(results)}, []int{status, calls, 0})
		Equal([]bool{errors.Is(err, deepl.ErrQuota), errors.Is(err, deepl.ErrKey)}, []bool{status == 456, status == 403})
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	Is(Err(c.Translate(ctx, "en", "de", plain("a"))), context.Canceled)
}

func TestOddAnswersKeepTheKeySecret(t *testing.T) {
	defer Recover(t)
	var strays atomic.Int32
	other := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { strays.Add(1) }))
	defer other.Close()
	secret := strings.TrimSuffix(key, ":fx")
	for _, c := range []struct {
		status               int
		location, body, want string
	}{
		{403, "", `{"Message":"bad key ` + key + `"}`, "the key is refused (status 403): bad key [redacted]"},
		{400, "", `{"message":"` + strings.Repeat("a", 290) + key + `"}`, "status 400"},
		{502, "", "<html>" + key, "status 502"},
		{307, other.URL, "", "status 307"},
		{307, other.URL + "/%zz" + key, "", "[redacted]"},
		{200, "", key, "not DeepL's JSON"},
		{200, "", `{"translations":[]}`, "0 translations for 1 texts"},
		{200, "", `{"translations":[{"text":"&lt;b ` + key + `&gt;"}]}`, "adds the markup"},
	} {
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Location", c.location)
			w.WriteHeader(c.status)
			fmt.Fprint(w, c.body)
		}))
		client := Must(deepl.New(key, &deepl.Options{BaseURL: server.URL, Attempts: 1}))
		results, err := client.Translate(t.Context(), "en", "de", plain("a"))
		server.Close()
		if err == nil {
			err = results[0].Err
		}
		shown := fmt.Sprintf("%v %+v %#v %+v %#v %+v", err, err, err, client, *client, struct{ c deepl.Client }{*client})
		if refusal, found := errors.AsType[*deepl.Error](err); found {
			shown += refusal.Message
		}
		True(strings.Contains(shown, c.want) && !strings.Contains(shown, secret[:8]), shown)
	}
	Equal(strays.Load(), 0)
}

func TestLanguages(t *testing.T) {
	defer Recover(t)
	s, c := start(t, deepl.Options{Languages: map[string]string{"EN": "en-gb", "es_US": "ES"}})
	for tag, code := range map[string]string{
		"de-AT": "DE", "en": "EN-GB", "en-CA": "EN-GB", "en-us": "EN-US", "en-AU": "EN-GB", "pt": "PT-BR", "pt_PT": "PT-PT", "no": "NB", "iw": "HE",
		"zh": "ZH-HANS", "zh-CN": "ZH-HANS", "zh-TW": "ZH-HANT", "zh-Hant": "ZH-HANT", "zh-Hans-HK": "ZH-HANS", "es-MX": "ES-419", "es-US": "ES",
	} {
		s.requests = nil
		Must(c.Translate(t.Context(), "fr-CA", tag, plain("a")))
		Equal(s.requests[0].Source+" "+s.requests[0].Target, "FR "+code)
	}
	Must(c.Translate(t.Context(), "", "de", plain("a")))
	Equal(s.requests[1].Source, "")
	Equal(As[*deepl.Error](Err(c.Translate(t.Context(), "en", "tlh", plain("a")))).Message, "Language not supported")

	s.calls = 0
	Is(Err(c.Translate(t.Context(), "en", "", plain("a"))), galley.ErrInvalid, "language tag")
	Is(Err(c.Translate(t.Context(), "English", "de", plain("a"))), galley.ErrInvalid, "English")
	same := Must(c.Translate(t.Context(), "en", "en-GB", plain("a {b}")))[0]
	True(same.Text == "a {b}" && same.Cost == 0 && s.calls == 0, same)
}
