package crowdin

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"strconv"

	"github.com/galley/galley"
	"github.com/galley/galley/translate"
	"github.com/galley/galley/xliff"
)

// UploadOptions are the options of [Client.Upload].
type UploadOptions struct {
	// Branch puts the file on a Crowdin branch of its own for this version of the source.
	Branch bool
	// Prefill names the locales whose fresh machine translations go along, unapproved, for the
	// strings that Crowdin has no translation of.
	Prefill []string
}

// UploadReport says what an upload did.
type UploadReport struct {
	File   string // its name in Crowdin
	FileID int
	Branch string // in Crowdin, if one was asked for
	// SourceVersion is a page's version, or the one that a catalog last published.
	SourceVersion int
	Strings       int
	// Changed says that Crowdin did not have this file already.
	Changed bool
	// Prefilled counts the machine translations that were sent, by locale.
	Prefilled map[string]int
}

// Upload sends the source of a page or a catalog as XLIFF 2.0, or updates the file that is there, which
// clears the translations of the strings that have changed. If the ref names a locale, the source is
// the one that its translation follows. After an error it is safe to call again.
//
// It gives [galley.ErrInvalid] for a document with no text, [galley.ErrTooLarge] for a key that does
// not fit into a file name, and an [Error] for what Crowdin refuses.
func (c *Client) Upload(ctx context.Context, ref galley.Ref, opts *UploadOptions) (UploadReport, error) {
	u := &upload{Client: c, UploadOptions: *cmp.Or(opts, new(UploadOptions)), ref: ref}
	err := u.run(ctx)
	return u.report, c.failed(err, "upload", ref)
}

type upload struct {
	*Client
	UploadOptions
	ref    galley.Ref
	from   string // the source locale
	source xliff.File
	report UploadReport
}

func (u *upload) run(ctx context.Context) error {
	if err := u.export(ctx); err != nil {
		return err
	}
	fills, err := u.machineWork(ctx)
	if err != nil {
		return err
	}
	if err := u.transfers.take(ctx); err != nil {
		return err
	}
	defer u.transfers.release()
	versions, err := u.versions(ctx, u.report.File)
	if err != nil {
		return err
	}
	if err := u.markPrefill(ctx, versions, fills); err != nil {
		return err
	}
	if err := u.put(ctx, versions); err != nil {
		return err
	}
	return u.prefill(ctx, fills)
}

// export makes a file that holds no translation, and changes only when a text does.
func (u *upload) export(ctx context.Context) error {
	t, err := u.tr.Get(ctx, u.ref)
	if err != nil {
		return err
	}
	if u.report.File, err = fileName(t.Ref); err != nil {
		return err
	}
	var exported bytes.Buffer
	if err := u.tr.Export(ctx, u.ref, &exported, &translate.ExportOptions{Format: translate.XLIFF}); err != nil {
		return err
	}
	doc, err := xliff.Decode(&exported)
	if err != nil {
		return err
	}
	u.from, u.source = doc.SourceLang, doc.Files[0]
	if u.report.Strings = len(u.source.Units); u.report.Strings == 0 {
		return invalid("it has no text to translate")
	}
	notes := map[string][]string{} // Export's may be about one locale
	for _, unit := range t.Units {
		if unit.Context != "" {
			notes[unit.Key] = []string{unit.Context}
		}
	}
	for i, unit := range u.source.Units {
		u.source.Units[i] = xliff.Unit{Key: unit.Key, Source: unit.Source, MaxLength: unit.MaxLength, Notes: notes[unit.Key]}
	}
	u.report.SourceVersion, err = strconv.Atoi(u.source.Meta["source_version"])
	u.source.Meta = nil
	return err
}

func (u *upload) put(ctx context.Context, versions []file) error {
	content, err := encode(u.from, "", u.source)
	if err != nil {
		return err
	}
	storage, err := u.store(ctx, u.report.File, content)
	if err != nil {
		return err
	}
	var f file
	body := object{"storageId": storage, "name": u.report.File, "type": "xliff_two"}
	if u.Branch {
		u.report.Branch = branchName(u.report.File, u.report.SourceVersion)
		if f.BranchID, err = u.branch(ctx, u.report.Branch); err != nil {
			return err
		}
		body["branchId"] = f.BranchID
	}
	here := func(other file) bool { return other.BranchID == f.BranchID }
	if !slices.ContainsFunc(versions, here) {
		_, refused := u.call(ctx, request{method: http.MethodPost, path: u.inProject("/files"), body: body}, &f)
		if !mayExist(refused) {
			u.report.FileID, u.report.Changed = f.ID, refused == nil
			return refused
		}
		if versions, err = u.versions(ctx, u.report.File); !slices.ContainsFunc(versions, here) {
			return errors.Join(refused, err)
		}
	}
	u.report.FileID = versions[slices.IndexFunc(versions, here)].ID
	header, err := u.call(ctx, request{
		method: http.MethodPut, path: u.inProject("/files/%d", u.report.FileID),
		body: object{"storageId": storage, "updateOption": "clear_translations_and_approvals"},
	}, nil)
	u.report.Changed = err == nil && header.Get("Crowdin-API-Content-Status") != "not-modified"
	return err
}

// branch returns the id of a branch, which it creates if need be.
func (c *Client) branch(ctx context.Context, name string) (int, error) {
	type branch struct {
		ID   int
		Name string
	}
	var refused error
	for {
		all, err := list[branch](ctx, c, c.inProject("/branches"), url.Values{"name": {name}})
		if i := slices.IndexFunc(all, func(b branch) bool { return b.Name == name }); i >= 0 {
			return all[i].ID, nil
		}
		if err := errors.Join(refused, err); err != nil {
			return 0, err
		}
		var made branch
		_, refused = c.call(ctx, request{method: http.MethodPost, path: c.inProject("/branches"), body: object{"name": name}}, &made)
		if !mayExist(refused) {
			return made.ID, refused
		}
	}
}

// mayExist reports whether creating something may have failed because another process, or an attempt
// whose answer was lost, has just taken its name.
func mayExist(err error) bool {
	refused, ok := errors.AsType[*Error](err)
	return ok && (refused.Status == http.StatusBadRequest || refused.Status == http.StatusConflict)
}
