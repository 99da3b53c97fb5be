"""What the page's viewer reads from saved runs. page/viewer/source.d.ts has the same shapes."""
