# The phone app, and the checks on all JavaScript. Only these rules need Node.js.

JS_FILES := 'edge/web/page/{,viewer/}*.{js,ts,css,html}' 'edge/phone/**/*.{js,ts,html}' 'tests/edge/phone/*.js'

.PHONY: phone lint-js

phone: node_modules/.package-lock.json .venv/device-installed
	$(BIN)/python -m edge.phone build build/phone $(ARGS)

lint-js: node_modules/.package-lock.json
	node_modules/.bin/tsc
	node_modules/.bin/tsc --project edge/phone/tsconfig.service-worker.json
	node_modules/.bin/eslint
	node_modules/.bin/prettier --check $(JS_FILES)

node_modules/.package-lock.json: package.json package-lock.json
	npm ci
