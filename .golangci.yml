version: "2"
linters:
  default: standard
  enable: [depguard, errorlint, gocritic, misspell, nolintlint, revive, unconvert, usestdlibvars]
  settings:
    revive:
      rules:
        - name: exported
          arguments: [disableStutteringCheck]
        - name: package-comments
        - name: error-strings
        - name: indent-error-flow
        - name: receiver-naming
        - name: var-naming
        - name: unused-parameter
    depguard:
      # Each rule denies the whole module and then allows what a folder may import.
      rules:
        sdk:
          list-mode: lax
          files: ["${base-path}/plugins/sdk/**", "${base-path}/internal/plugin/**", "${base-path}/yang/**", "!$test"]
          deny: &ours [{pkg: github.com/weftnos/weft, desc: see the layout in docs/architecture.md}]
          allow:
            - github.com/weftnos/weft/internal/memory
            - github.com/weftnos/weft/internal/plugin
            - github.com/weftnos/weft/plugins/sdk
        plugins:
          list-mode: lax
          files: ["${base-path}/plugins/**", "!${base-path}/plugins/sdk/**", "!$test"]
          deny: *ours
          allow:
            - github.com/weftnos/weft/plugins
        core:
          list-mode: lax
          files: ["${base-path}/internal/core/**", "!$test"]
          deny: *ours
          allow:
            - github.com/weftnos/weft/internal/core
            - github.com/weftnos/weft/internal/plugin
            - github.com/weftnos/weft/internal/pulse
            - github.com/weftnos/weft/internal/testenv
            - github.com/weftnos/weft/internal/textfile
            - github.com/weftnos/weft/internal/version
            - github.com/weftnos/weft/plugins/sdk
            - github.com/weftnos/weft/yang
        management:
          list-mode: lax
          files: ["${base-path}/internal/gnmi/**", "${base-path}/internal/northbound/**", "!$test"]
          deny: *ours
          allow:
            - github.com/weftnos/weft/api
            - github.com/weftnos/weft/internal/core/config
            - github.com/weftnos/weft/internal/core/schema
            - github.com/weftnos/weft/internal/core/state
            - github.com/weftnos/weft/internal/gnmi
            - github.com/weftnos/weft/internal/northbound
            - github.com/weftnos/weft/internal/textfile
            - github.com/weftnos/weft/internal/usage
            - github.com/weftnos/weft/internal/version
            - github.com/weftnos/weft/yang
  exclusions:
    presets: [std-error-handling]
formatters:
  enable: [gofmt]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
