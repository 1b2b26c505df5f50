package crowdin

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/galley/galley/xliff"
)

// file is a source file in Crowdin.
type file struct {
	ID, BranchID int
	Name         string
}

// files returns those whose name contains a text, in all branches, the newest first.
func (c *Client) files(ctx context.Context, text string) ([]file, error) {
	all, err := list[file](ctx, c, c.inProject("/files"), url.Values{"filter": {text}})
	slices.SortFunc(all, func(a, b file) int { return cmp.Compare(b.ID, a.ID) })
	return all, err
}

// versions returns the files that have a name, the newest first.
func (c *Client) versions(ctx context.Context, name string) ([]file, error) {
	all, err := c.files(ctx, name)
	return slices.DeleteFunc(all, func(f file) bool { return f.Name != name }), err
}

// translations returns the units of a file that have one.
func (c *Client) translations(ctx context.Context, f file, language string, approved bool) ([]xliff.Unit, error) {
	built, err := c.read(ctx, request{
		method: http.MethodPost, path: c.inProject("/translations/builds/files/%d", f.ID),
		body: object{"targetLanguageId": language, "skipUntranslatedStrings": true, "exportApprovedOnly": approved},
	})
	// Padding that comes regardless has the state of an untranslated string. A translation that
	// equals its source has not.
	return slices.DeleteFunc(built.Units, func(u xliff.Unit) bool {
		return strings.TrimSpace(u.Target) == "" || (u.Target == u.Source && u.State == xliff.StateInitial)
	}), err
}

// read asks for the link to an XLIFF file, and fetches that. With no link there is nothing to export.
func (c *Client) read(ctx context.Context, r request) (all xliff.File, err error) {
	var link struct{ URL string }
	if _, err := c.call(ctx, r, &link); err != nil || link.URL == "" {
		return all, err
	}
	content, err := c.fetch(ctx, link.URL)
	if err != nil {
		return all, err
	}
	doc, err := xliff.Decode(bytes.NewReader(content))
	if err != nil {
		return all, fmt.Errorf("the file from %s: %w", r.path, err)
	}
	for _, f := range doc.Files {
		all.Meta, all.Units = f.Meta, append(all.Units, f.Units...)
	}
	return all, nil
}

func encode(from, to string, f xliff.File) ([]byte, error) {
	var out bytes.Buffer
	err := xliff.Encode(&out, &xliff.Document{SourceLang: from, TargetLang: to, Files: []xliff.File{f}})
	return out.Bytes(), err
}
