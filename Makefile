# build and test need only Go. scripts/install-packages.sh installs what the others need.
export CGO_ENABLED := 0

VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo devel)
PLATFORMS ?= linux/amd64 linux/arm64 darwin/amd64 darwin/arm64 windows/amd64 windows/arm64
LGM_SHARED ?= $(abspath ../shared)
FUZZTIME ?= 30s

LINT_VERSION := v2.12.2
LINTER := build/golangci-lint-$(LINT_VERSION)/golangci-lint
# The packages that start goroutines or are called from several, and a test of each such path through the API.
RACE_TESTS := Goroutines|Threads|SeedAlone|Cancelling|TestCompare|ReportReads|EffectsOf|PredictionsMix
RACE_PACKAGES := ./fallback ./internal/rundir ./internal/summary ./internal/team
# The tests of the assembly and of the host backend try every path; these take the one that LGM_ISA allows.
ISA_PACKAGES := ./hostlinalg ./laplace
CASES := $(patsubst %,$(LGM_SHARED)/cases/%.json,disease_map covariances likelihoods hard)

.PHONY: help build test race test-isa cases lint linter generate cross fuzz memory check-r slurm-test bench validate paper dist clean

build: ## the program, as ./lgm-gpu
	go build -o lgm-gpu ./cmd/lgm-gpu

help: ## this list
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "%-12s %s\n", $$1, $$2 }' Makefile

test: ## every test; one that lacks a driver, tool or data set is skipped, or fails if CI is set
	go test ./...

race: ## the concurrent code under the race detector; needs a C compiler
	CGO_ENABLED=1 go test -race -short $(RACE_PACKAGES)
	CGO_ENABLED=1 go test -race -short -run '$(RACE_TESTS)|Chains|LostDevice' . ./gpu

test-isa: build ## the host's AVX2 and plain Go paths; test and cases take the best that the processor has
	for isa in generic avx2; do \
		LGM_ISA=$$isa go test -short -skip '/opencl|WarmStarts|LowRankDraws' $(ISA_PACKAGES) && \
		LGM_ISA=$$isa $(LGM_SHARED)/check ./lgm-gpu $(CASES) -- --device cpu || exit; \
	done

cases: build ## the reference cases, on the host and on both shapes of OpenCL kernel
	$(LGM_SHARED)/check ./lgm-gpu $(CASES) -- --device cpu
	$(LGM_SHARED)/check ./lgm-gpu $(CASES) -- --device opencl
	$(LGM_SHARED)/check ./lgm-gpu $(CASES) -- --device opencl --kernel-shape gpu

lint: $(LINTER) ## go vet and golangci-lint
	go vet ./...
	$(LINTER) run ./...

linter: $(LINTER)
$(LINTER):
	GOBIN=$(abspath $(@D)) go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(LINT_VERSION)

generate: ## the assembly kernels, from their generators
	go generate ./...

cross: ## compile for each of PLATFORMS
	for platform in $(PLATFORMS); do GOOS=$${platform%/*} GOARCH=$${platform#*/} go build ./... || exit; done

fuzz: ## each fuzz target, for FUZZTIME
	grep -rEo --include='*_test.go' '^func Fuzz\w+' . | sed 's/:func / /' | while read -r file target; do \
		go test "$$(dirname "$$file")" -run '^$$' -fuzz "^$$target\$$" -fuzztime $(FUZZTIME) || exit; \
	done

memory: ## resident memory over 100,000 gradients, on the host and on OpenCL (Linux)
	go test ./e2e -run '^$$' -bench ResidentMemory -benchtime 1x

check-r: build ## R's rstan loads real runs, and its posterior package agrees with their summaries
	for method in "laplace --log-lik" "full --thin 3 --adapt-delta 0.6" "advi --advi-iterations 2000"; do \
		./lgm-gpu sample --model disease-map --data examples/nc_sids/nc_sids.csv --method $$method \
			--warmup 200 --draws 200 --seed 1 --output build/check-r --force >/dev/null && \
		./lgm-gpu summary build/check-r --json >build/check-r.json && \
		Rscript scripts/check_r.R build/check-r build/check-r.json || exit; \
	done
	go test ./internal/summary -run RStan -count 1 -rstan

slurm-test: build ## the job-array script, on a private one-node Slurm; needs root
	scripts/slurm-test.sh ./lgm-gpu

bench: build ## our speed beside OpenBLAS and Stan, as Markdown; BENCH_FLAGS="--skip stan" leaves a section out
	go run ./bench --shared $(LGM_SHARED) $(BENCH_FLAGS)

validate: ## the long runs against known posteriors, with default settings
	go test -tags study -timeout 2h -v ./internal/validation

paper: ## the paper's experiments, into build/paper
	go run ./paper -shared $(LGM_SHARED) -output build/paper

dist: ## release archives for PLATFORMS, in dist/
	scripts/dist.sh $(VERSION) $(PLATFORMS)

clean: ## remove what the other targets made
	rm -rf lgm-gpu build dist
