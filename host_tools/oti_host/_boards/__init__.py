"""Gets firmware and configuration onto boards: fleet files, bundles and flashing."""
