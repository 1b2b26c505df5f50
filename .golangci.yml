version: "2"
linters:
  default: standard
  enable: [bodyclose, errorlint, misspell, nilerr, revive, rowserrcheck, unconvert, unparam]
  settings:
    errcheck:
      exclude-functions:
        - fmt.Fprint
        - fmt.Fprintf
        - fmt.Fprintln
    revive:
      rules:
        - name: exported
        - name: package-comments
        - name: context-as-argument
        - name: error-return
        - name: indent-error-flow
        - name: unused-parameter
        - name: var-naming
    staticcheck:
      dot-import-whitelist:
        - github.com/galley/galley/internal/tests/expect
        - github.com/galley/galley/internal/tests/fixture
  exclusions:
    rules:
      # A deferred Close or RemoveAll tidies up after reads, or after a checked Close.
      - linters: [errcheck]
        source: '^\s*defer .*(Close|RemoveAll)\('
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
