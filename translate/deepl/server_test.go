package deepl_test

import (
	"cmp"
	"encoding/json"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"
	"unicode"
	"unicode/utf8"

	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/translate/deepl"
)

const key = "0a1b2c3d-test-key:fx"

var (
	sources = strings.Fields("DE EN ES FR HE JA NB PT ZH")
	targets = strings.Fields("DE EN-GB EN-US ES ES-419 FR HE JA NB PT-BR PT-PT ZH-HANS ZH-HANT")
)

type request struct {
	Text      []string
	Source    string `json:"source_lang"`
	Target    string `json:"target_lang"`
	Context   string
	Formality string
	Glossary  string   `json:"glossary_id"`
	Tags      string   `json:"tag_handling"`
	Version   string   `json:"tag_handling_version"`
	Unsplit   []string `json:"non_splitting_tags"`
	Outline   bool     `json:"outline_detection"`
	Preserve  bool     `json:"preserve_formatting"`
	Billed    bool     `json:"show_billed_characters"`
	size      int
}

type dictionary struct {
	Source  string `json:"source_lang"`
	Target  string `json:"target_lang"`
	Entries string `json:"entries,omitempty"`
	Format  string `json:"entries_format,omitempty"`
}

type storedGlossary struct {
	ID           string       `json:"glossary_id"`
	Name         string       `json:"name"`
	Dictionaries []dictionary `json:"dictionaries"`
}

// server enforces what DeepL documents.
type server struct {
	sync.Mutex
	url        string
	engine     func(string) string
	quota      int   // in characters, if set
	statuses   []int // answer the next calls, except for 0
	calls      int
	billed     int
	requests   []request
	glossaries []*storedGlossary
}

var xmlParts = regexp.MustCompile(`<[^>]*>|&\w+;|[^<&]+`)

// mangle changes all that an engine may: each letter, each character that is syntax to anyone
// else, spacing, and the spelling of tags.
func mangle(text string) string {
	return " " + xmlParts.ReplaceAllStringFunc(text, func(part string) string {
		if part[0] == '<' || part[0] == '&' {
			return strings.NewReplacer(`"`, `'`, "/>", "></x>").Replace(part)
		}
		return strings.Map(func(r rune) rune {
			if strings.ContainsRune("{}#%*_`[]()|=/\\\r\n\t", r) {
				return '¤'
			}
			return unicode.ToUpper(r)
		}, part)
	}) + "\n"
}

func start(t *testing.T, opts deepl.Options) (*server, *deepl.Client) {
	s := &server{engine: mangle}
	listener := httptest.NewServer(s)
	t.Cleanup(listener.Close)
	s.url = listener.URL
	opts.BaseURL, opts.RetryWait = s.url+"/", time.Microsecond
	return s, Must(deepl.New(key, &opts))
}

func (s *server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	s.Lock()
	defer s.Unlock()
	s.calls++
	status, answer := s.answer(r)
	if message, refused := answer.(string); refused {
		answer = map[string]string{"message": message}
	}
	w.WriteHeader(status)
	if answer != nil {
		_ = json.NewEncoder(w).Encode(answer)
	}
}

func (s *server) answer(r *http.Request) (int, any) {
	if len(s.statuses) > 0 {
		status := s.statuses[0]
		if s.statuses = s.statuses[1:]; status != 0 {
			return status, nil
		}
	}
	body, _ := io.ReadAll(r.Body)
	decode := func(into any) bool {
		d := json.NewDecoder(strings.NewReader(string(body)))
		d.DisallowUnknownFields()
		return r.Header.Get("Content-Type") == "application/json" && d.Decode(into) == nil
	}
	var req request
	var created storedGlossary
	var d dictionary
	route := r.Method + " " + r.URL.Path
	switch {
	case r.Header.Get("Authorization") != "DeepL-Auth-Key "+key:
		return 403, "Wrong key"
	case route == "POST /v2/translate" && decode(&req):
		req.size = len(body)
		return s.translate(req)
	case route == "GET /v3/glossaries":
		return 200, map[string]any{"glossaries": s.glossaries}
	case route == "POST /v3/glossaries" && decode(&created):
		if created.Name == "" || len(created.Dictionaries) != 1 || !created.Dictionaries[0].valid() {
			return 400, "Invalid glossary"
		}
		created.ID = fmt.Sprint("id-", len(s.glossaries))
		s.glossaries = append(s.glossaries, &created)
		return 201, created
	}
	for _, g := range s.glossaries {
		switch path := " /v3/glossaries/" + g.ID + "/dictionaries"; {
		case route == "PUT"+path && decode(&d):
			if !d.valid() {
				return 400, "Invalid dictionary"
			}
			g.Dictionaries = append(slices.DeleteFunc(g.Dictionaries, d.samePair), d)
			return 200, d
		case route == "DELETE"+path:
			d = dictionary{Source: r.FormValue("source_lang"), Target: r.FormValue("target_lang")}
			if slices.ContainsFunc(g.Dictionaries, d.samePair) {
				g.Dictionaries = slices.DeleteFunc(g.Dictionaries, d.samePair)
				return 204, nil
			}
		}
	}
	return 404, "Not found"
}

func (d dictionary) samePair(o dictionary) bool {
	return strings.EqualFold(d.Source, o.Source) && strings.EqualFold(d.Target, o.Target)
}

func (d dictionary) valid() bool {
	seen := map[string]bool{}
	bad := func(term string) bool {
		return term == "" || len(term) > 1024 || term != strings.TrimSpace(term) ||
			strings.ContainsFunc(term, unicode.IsControl) || strings.ContainsAny(term, "\u2028\u2029")
	}
	for line := range strings.SplitSeq(d.Entries, "\n") {
		source, target, _ := strings.Cut(line, "\t")
		if bad(source) || bad(target) || seen[source] {
			return false
		}
		seen[source] = true
	}
	return d.Format == "tsv" && len(d.Entries) <= 10e6 &&
		slices.Contains(sources, strings.ToUpper(d.Source)) && slices.Contains(sources, strings.ToUpper(d.Target))
}

func (s *server) translate(req request) (int, any) {
	base, _, _ := strings.Cut(req.Target, "-")
	hasPair := func(g *storedGlossary) bool {
		return g.ID == req.Glossary && slices.ContainsFunc(g.Dictionaries, dictionary{Source: req.Source, Target: base}.samePair)
	}
	switch {
	case req.size > 128<<10:
		return 413, nil
	case len(req.Text) == 0 || len(req.Text) > 50:
		return 400, "Wrong number of texts"
	case !slices.Contains(sources, cmp.Or(req.Source, "EN")) || !slices.Contains(targets, req.Target):
		return 400, "Language not supported"
	case req.Tags != "xml" || req.Version != "v2" || !slices.Contains([]string{"", "prefer_more", "prefer_less"}, req.Formality):
		return 400, "Bad parameter"
	case req.Glossary != "" && !slices.ContainsFunc(s.glossaries, hasPair):
		return 400, "No dictionary for this pair"
	}
	var translations []map[string]any
	total := 0
	for _, text := range req.Text {
		n, err := billable(text)
		if err != nil {
			return 400, "Tag handling parsing failed"
		}
		t := map[string]any{"text": s.engine(text)}
		if total += n; req.Billed {
			t["billed_characters"] = n
		}
		translations = append(translations, t)
	}
	if s.quota > 0 && s.billed+total > s.quota {
		return 456, "Quota exceeded"
	}
	s.billed, s.requests = s.billed+total, append(s.requests, req)
	return 200, map[string]any{"translations": translations}
}

// billable counts the code points outside tags.
func billable(text string) (n int, _ error) {
	for d := xml.NewDecoder(strings.NewReader(text)); ; {
		token, err := d.Token()
		if errors.Is(err, io.EOF) {
			return n, nil
		} else if err != nil {
			return 0, err
		}
		if data, isText := token.(xml.CharData); isText {
			n += utf8.RuneCount(data)
		}
	}
}
