"""One file for each reduction technique, and the pipeline that runs them."""
