package crowdin

import (
	"context"
	"crypto/sha256"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/galley/galley/xliff"
)

// An export does not say who wrote a text. So a note of the source file holds a mark for each machine
// translation that was sent, by which it is known even after its unit here has changed.
const prefillNote = "prefill"

func digest(parts ...string) string {
	sum := sha256.Sum256(fmt.Appendf(nil, "%q", parts))
	return fmt.Sprintf("%x", sum[:6])
}

func mark(language string, u xliff.Unit) string {
	return digest(u.Source) + ":" + digest(language, u.Target)
}

// marks returns those that a file holds.
func (c *Client) marks(ctx context.Context, f file) (map[string]bool, error) {
	source, err := c.read(ctx, request{method: http.MethodGet, path: c.inProject("/files/%d/download", f.ID)})
	marks := map[string]bool{}
	for m := range strings.FieldsSeq(source.Meta[prefillNote]) {
		marks[m] = true
	}
	return marks, err
}

// fill is the machine translations into one language.
type fill struct {
	locale, language string
	units            []xliff.Unit
}

func (u *upload) machineWork(ctx context.Context) (fills []fill, err error) {
	sources := map[string]string{}
	for _, unit := range u.source.Units {
		sources[unit.Key] = unit.Source
	}
	for _, tag := range u.Prefill {
		ref := u.ref
		ref.Locale = tag
		t, err := u.tr.Get(ctx, ref)
		if err != nil {
			return nil, err
		}
		f := fill{locale: t.Ref.Locale}
		if f.language, err = u.languageID(tag); err != nil {
			return nil, err
		}
		for _, unit := range t.Units {
			if unit.Machine && !unit.Stale && unit.Source == sources[unit.Key] {
				f.units = append(f.units, xliff.Unit{Key: unit.Key, Source: unit.Source, Target: unit.Text, Machine: true})
			}
		}
		if len(f.units) > 0 {
			fills = append(fills, f)
		}
	}
	return fills, nil
}

// markPrefill notes what is about to be sent, and what was sent before for the same source texts:
// Crowdin keeps that through an update, and shares it between branches.
func (u *upload) markPrefill(ctx context.Context, versions []file, fills []fill) error {
	marks, current := map[string]bool{}, map[string]bool{}
	for _, unit := range u.source.Units {
		current[digest(unit.Source)] = true
	}
	for i, f := range versions {
		if i > 0 && f.BranchID != 0 { // the newest branch has those of the others
			continue
		}
		earlier, err := u.marks(ctx, f)
		if err != nil {
			return err
		}
		for m := range earlier {
			if source, _, _ := strings.Cut(m, ":"); current[source] {
				marks[m] = true
			}
		}
	}
	for _, f := range fills {
		for _, unit := range f.units {
			marks[mark(f.language, unit)] = true
		}
	}
	if len(marks) > 0 {
		u.source.Meta = map[string]string{prefillNote: strings.Join(slices.Sorted(maps.Keys(marks)), " ")}
	}
	return nil
}

func (u *upload) prefill(ctx context.Context, fills []fill) error {
	u.report.Prefilled = map[string]int{}
	for _, f := range fills {
		// A later suggestion would hide a person's from the export.
		done, err := u.translations(ctx, file{ID: u.report.FileID}, f.language, false)
		if err != nil {
			return err
		}
		translated := map[string]bool{}
		for _, unit := range done {
			translated[unit.Key] = true
		}
		if f.units = slices.DeleteFunc(f.units, func(unit xliff.Unit) bool { return translated[unit.Key] }); len(f.units) == 0 {
			continue
		}
		content, err := encode(u.from, f.locale, xliff.File{ID: u.source.ID, Original: u.source.Original, Units: f.units})
		if err != nil {
			return err
		}
		storage, err := u.store(ctx, u.report.File, content)
		if err != nil {
			return err
		}
		if err := u.runJob(ctx, u.inProject("/translations/imports"), object{
			"storageId": storage, "fileId": u.report.FileID, "languageIds": []string{f.language},
			"importEqSuggestions": true, "autoApproveImported": false, "addToTm": false,
		}); err != nil {
			return fmt.Errorf("pre-fill %s: %w", f.locale, err)
		}
		u.report.Prefilled[f.locale] = len(f.units)
	}
	return nil
}
