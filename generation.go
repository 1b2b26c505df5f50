package galley

import (
	"context"
	"time"

	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/past"
)

// ModelSettings are what a model was asked with. A nil number was left to the provider,
// which is not the same as 0.
type ModelSettings struct {
	Provider         string   `json:"provider,omitempty"`
	Model            string   `json:"model,omitempty"`
	Temperature      *float64 `json:"temperature,omitempty"`
	TopP             *float64 `json:"top_p,omitempty"`
	FrequencyPenalty *float64 `json:"frequency_penalty,omitempty"`
	PresencePenalty  *float64 `json:"presence_penalty,omitempty"`
	MaxTokens        int      `json:"max_tokens,omitempty"`
	SchemaEnforced   bool     `json:"schema_enforced,omitempty"`
	PromptTemplate   string   `json:"prompt_template,omitempty"` // its title
	// Extra holds any other setting that affects the result.
	Extra map[string]string `json:"extra,omitempty"`
}

// Signature returns 16 hex characters that are the same for the same settings, in
// every release: the start of the SHA-256 of their JSON in normal form. It is empty
// if a number is not finite.
func (s ModelSettings) Signature() string {
	return line.ModelSettings(s).Signature()
}

// Generation says how a machine made a version. Only its ModelSettings count towards
// the signature.
type Generation struct {
	ModelSettings
	Seed     *int64        `json:"seed,omitempty"`
	Cost     float64       `json:"cost,omitempty"` // in the host's own currency
	Duration time.Duration `json:"duration_ns,omitempty"`
}

// FindBySignature returns the newest version that was generated with the settings that
// have a signature, so that a host need not pay for it twice. It gives [ErrNotFound] if
// there is none.
func (r VersionRepo) FindBySignature(ctx context.Context, ref Ref, signature string) (VersionInfo, error) {
	v, err := read(ctx, r.s, "find a version of", ref, func(t *line.Txn) (past.Version, error) {
		return past.FindBySignature(ctx, t, addressOf(ref), signature)
	})
	if err != nil {
		return VersionInfo{}, err
	}
	return versionInfo(v), nil
}

// Cost is what one model's stored versions of one document cost, in all locales.
type Cost struct {
	Ref      Ref // without a locale
	Provider string
	Model    string
	Versions int
	Total    float64
}

// Costs totals the generations of a document and all that it owns, or of a whole
// collection if ref has no key, by document and model. It leaves out the documents
// whose drafts the actor may not read.
func (r VersionRepo) Costs(ctx context.Context, ref Ref) ([]Cost, error) {
	costs, err := view(ctx, r.s, "total the costs of", ref, func(t *line.Txn) ([]past.Cost, error) { return past.Costs(ctx, t, addressOf(ref)) })
	return convert(costs, func(c past.Cost) Cost { return Cost{Ref(c.Of), c.Provider, c.Model, c.Versions, c.Total} }), err
}

func (g *Generation) stated() *line.Generation {
	if g == nil {
		return nil
	}
	return &line.Generation{ModelSettings: line.ModelSettings(g.ModelSettings), Seed: g.Seed, Cost: g.Cost, Duration: g.Duration}
}

func generationOf(g *line.Generation) *Generation {
	if g == nil {
		return nil
	}
	return &Generation{ModelSettings(g.ModelSettings), g.Seed, g.Cost, g.Duration}
}
