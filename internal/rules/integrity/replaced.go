package integrity

import (
	"fmt"

	"github.com/galley/galley/internal/base/check"
	"github.com/galley/galley/internal/rules/dossier"
	"github.com/galley/galley/internal/rules/unit"
	"github.com/galley/galley/store"
)

// CheckReplaced refuses a replaced text that could not be stored or exported.
func CheckReplaced(r store.ReplacedText) error {
	if err := unit.Check(store.Unit{Key: r.Key, Source: r.Source, Text: r.Text, Status: r.Status, By: r.By}); err != nil {
		return err
	}
	return check.Fields("replaced text", r.ReplacedBy)
}

func (in *inspection) checkReplaced(h *dossier.History) {
	const advice = "; delete its locale, or " + fromBackup
	for _, r := range h.Replaced {
		name := func() string { return fmt.Sprintf("replaced text of %.200q", r.Key) }
		switch {
		case CheckReplaced(r) != nil:
			in.flag(invariantAnchors, name(), nil, "it cannot be read"+advice)
		case !check.IsTime(r.ReplacedAt) || (!r.At.IsZero() && !check.IsTime(r.At)):
			in.flag(invariantTimes, name(), nil, "it has no valid time"+advice)
		}
	}
}
