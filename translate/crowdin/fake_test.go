package crowdin_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/xliff"
)

const (
	token     = "t0ken-of-the-account"
	signature = "X-Amz-Signature=5ec2e7"
	project   = 777
)

var languages = []string{"en", "de", "es-ES", "fr", "it"}

type object = map[string]any

// fake is Crowdin's API as its specification describes it, with a download host of its own.
type fake struct {
	api, downloads *httptest.Server
	running        atomic.Int32
	mux            *http.ServeMux

	sync.Mutex
	ids      int
	blobs    map[int][]byte // stored or offered for download
	files    []*sourceFile
	branches []object
	jobs     map[string]func() string
	concepts []object
	terms    []object
	writes   int // to the glossary
	// alwaysPad ignores skipUntranslatedStrings, and failJobs fails every job.
	alwaysPad, failJobs bool
	// intercept sees each request of either host first, and may answer it.
	intercept func(w http.ResponseWriter, r *http.Request) bool
}

type sourceFile struct {
	ID       int    `json:"id"`
	BranchID *int   `json:"branchId"`
	Name     string `json:"name"`
	content  []byte
	work     map[[2]string][]suggestion // by language and key, the latest last
}

type suggestion struct {
	text     string
	approved bool
}

func (f *sourceFile) document() *xliff.Document {
	return Must(xliff.Decode(bytes.NewReader(f.content)))
}

// call is a request with its decoded body.
type call struct {
	http.ResponseWriter
	*http.Request
	raw  []byte
	body object
}

func (c call) number(name string) int  { n, _ := c.body[name].(float64); return int(n) }
func (c call) text(name string) string { s, _ := c.body[name].(string); return s }
func (c call) id() int                 { return Must(strconv.Atoi(c.PathValue("id"))) }

func answer(w http.ResponseWriter, status int, body object) {
	w.WriteHeader(status)
	OK(json.NewEncoder(w).Encode(body))
}

func refuse(w http.ResponseWriter, status int, message string) {
	answer(w, status, object{"error": object{"code": status, "message": message}})
}

func (c call) data(status int, data any) { answer(c.ResponseWriter, status, object{"data": data}) }

func (c call) invalid(key, message string) {
	answer(c.ResponseWriter, 400, object{"errors": []object{{"error": object{"key": key, "errors": []object{{"code": "invalid", "message": message}}}}}})
}

func page[T any](c call, items []T) {
	limit, offset := 25, 0
	if q := c.URL.Query(); q.Has("limit") {
		limit, offset = Must(strconv.Atoi(q.Get("limit"))), Must(strconv.Atoi(q.Get("offset")))
	}
	if limit > 500 {
		c.invalid("limit", "The input is not between 1 and 500")
		return
	}
	wrapped := []object{}
	for _, item := range items[min(offset, len(items)):min(offset+limit, len(items))] {
		wrapped = append(wrapped, object{"data": item})
	}
	answer(c.ResponseWriter, 200, object{"data": wrapped, "pagination": object{"offset": offset, "limit": limit}})
}

func newFake(t *testing.T) *fake {
	f := &fake{blobs: map[int][]byte{}, jobs: map[string]func() string{}}
	mux := http.NewServeMux()
	f.mux = mux
	for pattern, handle := range map[string]func(call){
		"POST /storages": f.store, "GET P/files": f.listFiles, "POST P/files": f.addFile, "PUT P/files/{id}": f.updateFile,
		"GET P/files/{id}/download":           func(c call) { f.offer(c, f.file(c.id()).content) },
		"GET P/files/{id}/languages/progress": f.progress, "POST P/translations/builds/files/{id}": f.build,
		"GET P/branches": func(c call) { page(c, f.branches) }, "POST P/branches": f.addBranch,
		"POST P/translations/imports":     f.startImport,
		"GET P/translations/imports/{id}": func(c call) { c.data(200, object{"status": f.jobs[c.PathValue("id")]()}) },
		"GET G/concepts":                  func(c call) { page(c, f.concepts) }, "PUT G/concepts/{id}": f.putConcept, "DELETE G/concepts/{id}": f.deleteConcept,
		"GET G/terms": func(c call) { page(c, f.terms) }, "POST G/terms": f.addTerm, "PATCH G/terms/{id}": f.patchTerm, "DELETE G/terms/{id}": f.deleteTerm,
	} {
		pattern = strings.NewReplacer(" /", " /api/v2/", " P/", " /api/v2/projects/777/", " G/", " /api/v2/glossaries/9/").Replace(pattern)
		mux.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) {
			c := call{ResponseWriter: w, Request: r, raw: Must(io.ReadAll(http.MaxBytesReader(w, r.Body, 100<<20)))}
			if bytes.HasPrefix(c.raw, []byte("{")) {
				Equal(r.Header.Get("Content-Type"), "application/json")
				OK(json.Unmarshal(c.raw, &c.body))
			}
			if r.Method != http.MethodGet && strings.Contains(pattern, "glossaries") {
				f.writes++
			}
			handle(c)
		})
	}
	mux.HandleFunc("/", func(w http.ResponseWriter, _ *http.Request) { refuse(w, 404, "Not Found") })
	serve := func(handle http.HandlerFunc) *httptest.Server {
		s := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			defer Recover(t)
			defer f.running.Add(-1)
			True(f.running.Add(1) <= 20, "over 20 requests at a time")
			f.Lock()
			defer f.Unlock()
			handle(w, r)
		}))
		t.Cleanup(s.Close)
		return s
	}
	f.api = serve(func(w http.ResponseWriter, r *http.Request) {
		if given := r.Header.Get("Authorization"); given != "Bearer "+token {
			refuse(w, 401, "Unauthorized: "+given)
		} else if f.intercept == nil || !f.intercept(w, r) {
			mux.ServeHTTP(w, r)
		}
	})
	f.downloads = serve(func(w http.ResponseWriter, r *http.Request) {
		True(!strings.Contains(fmt.Sprint(r.Header, r.URL), token), "the download host saw the token")
		Equal(r.URL.RawQuery, signature)
		if f.intercept == nil || !f.intercept(w, r) {
			Must(w.Write(f.blobs[Must(strconv.Atoi(strings.TrimPrefix(r.URL.Path, "/signed/")))]))
		}
	})
	return f
}

func (f *fake) next() int { f.ids++; return f.ids }

// do changes or reads the server's state between requests.
func (f *fake) do(change func()) { f.Lock(); defer f.Unlock(); change() }

// on answers the requests whose method and path contain a text, as long as handle returns true.
func (f *fake) on(text string, handle func(http.ResponseWriter, *http.Request) bool) {
	f.do(func() {
		f.intercept = func(w http.ResponseWriter, r *http.Request) bool {
			return handle != nil && strings.Contains(r.Method+" "+r.URL.Path, text) && handle(w, r)
		}
	})
}

func (f *fake) file(id int) *sourceFile {
	return f.files[slices.IndexFunc(f.files, func(s *sourceFile) bool { return s.ID == id })]
}

// suggest is a translator at work.
func (f *fake) suggest(file int, language, key, text string, approved bool) {
	f.do(func() {
		work, at := f.file(file).work, [2]string{language, key}
		if approved {
			work[at] = nil
		}
		work[at] = append(work[at], suggestion{text, approved})
	})
}

func legal(name string) bool {
	return name != "" && len(name) <= 255 && !strings.ContainsAny(name, `\/:*?"<>|`)
}

func (f *fake) store(c call) {
	True(legal(Must(url.QueryUnescape(c.Request.Header.Get("Crowdin-API-FileName")))))
	f.blobs[f.next()] = c.raw
	c.data(201, object{"id": f.ids})
}

func (f *fake) offer(c call, content []byte) {
	f.blobs[f.next()] = content
	c.data(200, object{"url": fmt.Sprintf("%s/signed/%d?%s", f.downloads.URL, f.ids, signature)})
}

func (f *fake) listFiles(c call) {
	page(c, slices.DeleteFunc(slices.Clone(f.files), func(s *sourceFile) bool { return !strings.Contains(s.Name, c.URL.Query().Get("filter")) }))
}

func (f *fake) addBranch(c call) {
	if !legal(c.text("name")) || slices.ContainsFunc(f.branches, func(b object) bool { return b["name"] == c.text("name") }) {
		c.invalid("name", "Name must be unique")
		return
	}
	f.branches = append(f.branches, object{"id": f.next(), "name": c.text("name")})
	c.data(201, f.branches[len(f.branches)-1])
}

func (f *fake) addFile(c call) {
	s := &sourceFile{ID: f.next(), Name: c.text("name"), content: f.blobs[c.number("storageId")], work: map[[2]string][]suggestion{}}
	if c.number("branchId") != 0 {
		s.BranchID = new(c.number("branchId"))
	}
	if !legal(s.Name) || slices.ContainsFunc(f.files, func(o *sourceFile) bool {
		return strings.EqualFold(o.Name, s.Name) && (o.BranchID == s.BranchID || (o.BranchID != nil && *o.BranchID == c.number("branchId")))
	}) {
		c.invalid("name", "Name must be unique")
		return
	}
	Equal(c.text("type")+s.document().Version, "xliff_two2.0")
	f.files = append(f.files, s)
	c.data(201, s)
}

func (f *fake) updateFile(c call) {
	s, status := f.file(c.id()), "modified"
	before := s.document().Files[0].Units
	if bytes.Equal(s.content, f.blobs[c.number("storageId")]) {
		status = "not-modified"
	}
	s.content = f.blobs[c.number("storageId")]
	for _, u := range s.document().Files[0].Units {
		same := slices.ContainsFunc(before, func(b xliff.Unit) bool { return b.Key == u.Key && b.Source == u.Source })
		for at := range s.work {
			if at[1] == u.Key && !same && !strings.HasPrefix(c.text("updateOption"), "keep") {
				delete(s.work, at)
			}
		}
	}
	c.ResponseWriter.Header().Set("Crowdin-API-Content-Status", status)
	c.data(200, s)
}

// exported returns the approved suggestion, or else the latest.
func (f *sourceFile) exported(language, key string) (best suggestion) {
	for _, s := range f.work[[2]string{language, key}] {
		if !best.approved {
			best = s
		}
	}
	return best
}

func (f *fake) build(c call) {
	s, language := f.file(c.id()), c.text("targetLanguageId")
	if !slices.Contains(languages, language) {
		c.invalid("targetLanguageId", "Language not found")
		return
	}
	doc, units := s.document(), []xliff.Unit(nil)
	for _, u := range doc.Files[0].Units {
		switch best := s.exported(language, u.Key); {
		case best.approved:
			u.Target, u.State = best.text, xliff.StateFinal
		case best.text != "" && c.body["exportApprovedOnly"] != true:
			u.Target, u.State = best.text, xliff.StateTranslated
		case c.body["skipUntranslatedStrings"] == true && !f.alwaysPad:
			continue
		default:
			u.Target, u.State = u.Source, xliff.StateInitial
		}
		units = append(units, u)
	}
	if len(units) == 0 {
		c.WriteHeader(204)
		return
	}
	doc.TargetLang, doc.Files[0].Units, doc.Files[0].Meta = language, units, nil
	var out bytes.Buffer
	OK(xliff.Encode(&out, doc))
	f.offer(c, out.Bytes())
}

func (f *fake) progress(c call) {
	s, all := f.file(c.id()), []object(nil)
	units := s.document().Files[0].Units
	for _, language := range languages[1:] {
		var translated, approved int
		for _, u := range units {
			if best := s.exported(language, u.Key); best.approved {
				translated, approved = translated+1, approved+1
			} else if best.text != "" {
				translated++
			}
		}
		all = append(all, object{
			"languageId": language, "translationProgress": 100 * translated / len(units), "approvalProgress": 100 * approved / len(units),
			"phrases": object{"total": len(units), "translated": translated, "approved": approved},
		})
	}
	page(c, all)
}

// startImport takes effect only when it is asked about for the second time.
func (f *fake) startImport(c call) {
	True(c.body["addToTm"] == false, "machine translations would go into the translation memory")
	id, asked := fmt.Sprint("job-", f.next()), 0
	f.jobs[id] = func() string {
		if asked++; asked < 2 {
			return "inProgress"
		} else if f.failJobs {
			return "failed"
		}
		work := f.file(c.number("fileId")).work
		for _, u := range Must(xliff.Decode(bytes.NewReader(f.blobs[c.number("storageId")]))).Files[0].Units {
			if at := [2]string{c.body["languageIds"].([]any)[0].(string), u.Key}; u.Target != u.Source || c.body["importEqSuggestions"] == true {
				work[at] = append(work[at], suggestion{u.Target, c.body["autoApproveImported"] == true || u.State == xliff.StateFinal})
			}
		}
		return "finished"
	}
	c.data(202, object{"identifier": id, "status": "created"})
}

func has(field string, value any) func(object) bool {
	return func(o object) bool { return o[field] == value }
}

// term adds one without looking for duplicates, to a new concept if that is 0.
func (f *fake) term(concept int, fields object) int {
	if concept == 0 {
		concept = f.next()
		f.concepts = append(f.concepts, object{"id": concept, "definition": nil})
	}
	fields["id"], fields["conceptId"] = f.next(), concept
	f.terms = append(f.terms, fields)
	return concept
}

func (f *fake) addTerm(c call) {
	switch {
	case !slices.Contains(languages, c.text("languageId")):
		c.invalid("languageId", "Language not found")
	case !slices.Contains([]string{"", "noun", "verb"}, c.text("partOfSpeech")):
		c.invalid("partOfSpeech", "Not in the list")
	default:
		f.term(c.number("conceptId"), c.body)
		c.data(201, c.body)
	}
}

func (f *fake) patchTerm(c call) {
	var patch []struct{ Op, Path, Value string }
	OK(json.Unmarshal(c.raw, &patch))
	term := f.terms[slices.IndexFunc(f.terms, has("id", c.id()))]
	for _, p := range patch {
		Equal(p.Op, "replace")
		term[p.Path[1:]] = p.Value
	}
	c.data(200, term)
}

func (f *fake) deleteTerm(c call) {
	f.terms = slices.DeleteFunc(f.terms, has("id", c.id()))
	c.WriteHeader(204)
}

func (f *fake) putConcept(c call) {
	c.body["id"] = c.id()
	f.concepts[slices.IndexFunc(f.concepts, has("id", c.id()))] = c.body
	c.data(200, c.body)
}

func (f *fake) deleteConcept(c call) {
	f.concepts, f.terms = slices.DeleteFunc(f.concepts, has("id", c.id())), slices.DeleteFunc(f.terms, has("conceptId", c.id()))
	c.WriteHeader(204)
}
