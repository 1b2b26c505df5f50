package main

import (
	"bytes"
	"cmp"
	"embed"
	"encoding/json"
	"errors"
	"fmt"
	"html/template"
	"log"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/galley/galley"
	"github.com/galley/galley/translate"
	"github.com/galley/galley/translate/crowdin"
	"github.com/galley/galley/translate/deepl"
)

type server struct {
	st *galley.Store
	tr *translate.Service
	// These are nil unless they are configured.
	machine translate.Translator
	crowdin *crowdin.Client
	webhook http.Handler
}

const maxRequestBytes = 8 << 20

//go:embed templates static
var files embed.FS

func (s *server) routes() http.Handler {
	mux := http.NewServeMux()
	for pattern, h := range map[string]handler{
		"GET /{$}":                        s.home,
		"GET /search":                     s.search,
		"GET /p/{key}":                    s.page,
		"GET /p/{key}/snapshots/{number}": s.snapshot,

		"GET /api/pages":                                          s.apiList,
		"GET /api/pages/{key}/draft":                              s.apiDraft,
		"PUT /api/pages/{key}/draft":                              s.apiSave,
		"POST /api/pages/{key}/publish":                           s.apiPublish,
		"GET /api/pages/{key}/versions":                           s.apiVersions,
		"GET /api/pages/{key}/versions/{number}":                  s.apiVersion,
		"POST /api/pages/{key}/translate":                         s.apiTranslate,
		"GET /api/pages/{key}/translations":                       s.apiTranslations,
		"GET /api/pages/{key}/translations/{lang}":                s.apiTranslation,
		"PATCH /api/pages/{key}/translations/{lang}/units/{unit}": s.apiUnit,
		"POST /api/pages/{key}/translations/{lang}/publish":       s.apiPublishTranslation,
		"GET /api/pages/{key}/translations/{lang}/export":         s.apiExport,
		"POST /api/pages/{key}/translations/{lang}/import":        s.apiImport,
		"POST /api/pages/{key}/crowdin":                           s.apiUpload,
		"POST /api/crowdin/webhook":                               s.apiWebhook,

		"GET /admin":                           s.list,
		"POST /admin":                          s.create,
		"POST /admin/user":                     chooseUser,
		"GET /admin/p/{key}":                   s.edit,
		"POST /admin/p/{key}":                  s.submit,
		"GET /admin/p/{key}/preview":           s.preview,
		"GET /admin/p/{key}/history":           s.history,
		"POST /admin/p/{key}/history":          s.restore,
		"GET /admin/p/{key}/translate/{lang}":  s.translation,
		"POST /admin/p/{key}/translate/{lang}": s.submitTranslation,
		"GET /admin/integrity":                 s.integrity,
		"POST /admin/integrity":                s.integrity,
	} {
		mux.Handle(pattern, h)
	}
	mux.Handle("GET /static/", http.FileServerFS(files))
	return http.NewCrossOriginProtection().Handler(http.MaxBytesHandler(mux, maxRequestBytes))
}

// handler is an http.Handler that returns its error.
type handler func(http.ResponseWriter, *http.Request) error

func (h handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Content-Security-Policy", "default-src 'self'; frame-ancestors 'self'; form-action 'self'")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.Header().Set("Cache-Control", "private, no-cache")
	r = r.WithContext(galley.WithActor(r.Context(), galley.Actor{ID: userOf(r)}))
	err := parseForm(r)
	if err == nil {
		err = h(w, r)
	}
	if err == nil {
		return
	}
	status := statusOf(err)
	if status == http.StatusInternalServerError {
		log.Print(err)
		err = errors.New("something went wrong; see the server's log")
	}
	if strings.HasPrefix(r.URL.Path, "/api/") {
		err = writeJSON(w, status, map[string]string{"error": err.Error()})
	} else {
		err = render(w, r, status, "error", view{"Title": http.StatusText(status), "Problem": err})
	}
	if err != nil {
		log.Print(err)
	}
}

// parseForm reads an editor's form up front, so that one that is cut off is never taken for an empty one.
func parseForm(r *http.Request) error {
	if !strings.HasPrefix(r.URL.Path, "/admin") {
		return nil
	}
	err := r.ParseForm()
	if err == nil {
		err = r.ParseMultipartForm(maxRequestBytes)
	}
	if err == nil || errors.Is(err, http.ErrNotMultipart) {
		return nil
	}
	return badRequest(err)
}

var (
	errNoBase        = errors.New("this needs an If-Match header with the ETag that was read")
	errNotConfigured = errors.New("this service is not configured")
)

func badRequest(err error) error { return fmt.Errorf("%w: %w", galley.ErrInvalid, err) }

// statusOf is the one place where errors become status codes.
func statusOf(err error) int {
	if _, big := errors.AsType[*http.MaxBytesError](err); big {
		return http.StatusRequestEntityTooLarge
	}
	for _, known := range []struct {
		err    error
		status int
	}{
		{galley.ErrNotFound, http.StatusNotFound},
		{galley.ErrConflict, http.StatusConflict},
		{galley.ErrExists, http.StatusConflict},
		{galley.ErrReferenced, http.StatusConflict},
		{galley.ErrImmutable, http.StatusConflict},
		{galley.ErrForbidden, http.StatusForbidden},
		{galley.ErrTooLarge, http.StatusRequestEntityTooLarge}, // before ErrInvalid, which it matches too
		{galley.ErrInvalid, http.StatusUnprocessableEntity},
		{galley.ErrReadOnly, http.StatusServiceUnavailable},
		{galley.ErrFull, http.StatusServiceUnavailable},
		{galley.ErrStaleIndex, http.StatusServiceUnavailable},
		{deepl.ErrQuota, http.StatusServiceUnavailable},
		{errNoBase, http.StatusPreconditionRequired},
		{errNotConfigured, http.StatusNotImplemented},
	} {
		if errors.Is(err, known.err) {
			return known.status
		}
	}
	return http.StatusInternalServerError
}

// users stands in for a login. A real host takes the actor from its own session.
var users = []string{"editor-1", "editor-2", "translator-1"}

func userOf(r *http.Request) string {
	if c, err := r.Cookie("user"); err == nil && slices.Contains(users, c.Value) {
		return c.Value
	}
	return users[0]
}

func chooseUser(w http.ResponseWriter, r *http.Request) error {
	http.SetCookie(w, &http.Cookie{Name: "user", Value: r.FormValue("user"), Path: "/", HttpOnly: true, SameSite: http.SameSiteStrictMode})
	return redirect(w, r, "/admin")
}

func pageRef(key, lang string) galley.Ref {
	return galley.Ref{Collection: pages.Name, Key: key, Locale: lang}
}

func refOf(r *http.Request) galley.Ref { return pageRef(r.PathValue("key"), r.PathValue("lang")) }

// number reads a version's or a snapshot's. What is not one is 0, which none has.
func number(text string) int {
	n, _ := strconv.Atoi(text)
	return n
}

func redirect(w http.ResponseWriter, r *http.Request, to string) error {
	http.Redirect(w, r, to, http.StatusSeeOther)
	return nil
}

func writeJSON(w http.ResponseWriter, status int, value any) error {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	return json.NewEncoder(w).Encode(value)
}

// view is what a template is given.
type view map[string]any

var templates = template.Must(template.New("").Funcs(template.FuncMap{
	"page":      func(content json.RawMessage) (p Page, err error) { return p, json.Unmarshal(content, &p) },
	"when":      func(t time.Time) string { return t.Format("2 Jan 2006, 15:04 UTC") },
	"escape":    url.PathEscape,
	"hasPrefix": strings.HasPrefix,
	"trimSlash": func(path string) string { return strings.TrimPrefix(path, "/") },
}).ParseFS(files, "templates/*.html"))

func render(w http.ResponseWriter, r *http.Request, status int, name string, v view) error {
	v["User"], v["Users"], v["Languages"], v["Locales"] = userOf(r), users, languages, pages.Locales
	v["Path"], v["Key"], v["Lang"] = r.URL.EscapedPath(), url.PathEscape(r.PathValue("key")), cmp.Or(v["Lang"], any(pages.SourceLocale))
	var out bytes.Buffer
	if err := templates.ExecuteTemplate(&out, name, v); err != nil {
		return err
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.WriteHeader(status)
	_, err := out.WriteTo(w)
	return err
}
