# The exhaustive search: see docs/evidence/exhaustive-search.md. With -j the trains are searched side by side.
SEARCHES := lone-3 wagons-2 trainset-2 middle-1 hauled-1 twins-1

.PHONY: explore

explore: $(SEARCHES:%=explore-%)

explore-%: setup
	$(TOOL) search $(subst -, ,$*)
