# `sam build` runs this, with ARTIFACTS_DIR set. Both functions get the same artifact.
.PHONY: build-ApiFunction build-EventsFunction
build-ApiFunction build-EventsFunction:
	python3 build_artifact.py "$(ARTIFACTS_DIR)"
