"""The analyst's report: `flights` and `evidence` gather its data, `page` packs them with the assets."""
