from torch import nn


class TinyNet(nn.Module):
    def __init__(self, width):
        super().__init__()
        layers = []
        for inputs, dilation in ((2, 1), (width, 2), (width, 4), (width, 8)):
            conv = nn.Conv2d(inputs, width, (1, 7), padding=(0, 3 * dilation), dilation=(1, dilation))
            layers += [conv, nn.BatchNorm2d(width), nn.ReLU()]
        self.body = nn.Sequential(*layers)
        self.head = nn.Conv2d(width, 2, 1)

    def forward(self, x):
        return self.head(self.body(x[:, :, None]))[:, :, 0]
